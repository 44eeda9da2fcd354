package app;

import io.libxac.MappedFile;
import io.libxac.Store;
import io.libxac.btree.BTreeMap;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.prometheus.jmx.JmxCollector;
import io.prometheus.metrics.model.registry.PrometheusRegistry;
import io.prometheus.metrics.model.snapshots.UnknownSnapshot;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import javax.management.JMException;
import javax.management.ObjectName;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.CommandLineRunner;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;

/** Counts its runs, and reads the store's bean as two monitoring libraries do. */
@SpringBootApplication
public class Boot {
  public static void main(String[] arguments) {
    SpringApplication.run(Boot.class, arguments); // Its shutdown hook closes the store.
  }

  @Bean
  Store store(@Value("${folder}") String folder) {
    Store store = Store.open(Path.of(folder, "store"));
    store.registerMBean("app");
    return store;
  }

  @Bean
  CommandLineRunner count(Store store, @Value("${folder}") String folder) {
    return arguments -> {
      BTreeMap map = BTreeMap.open(store, Path.of(folder, "map"));
      MappedFile file = store.map(Path.of(folder, "count"), 4096);
      store.run(
          tx -> {
            byte count = (byte) (tx.window(file).getByte(0) + 1);
            tx.window(file).putByte(0, count);
            map.put(new byte[] {count}, new byte[0]);
          });
      System.out.println("runs " + map.count());
      System.out.println("commits " + (double) store.stats().commits());

      ObjectName bean = new ObjectName("io.libxac:type=Store,name=app");
      FunctionCounter commits =
          FunctionCounter.builder("commits", bean, Boot::commits)
              .register(new SimpleMeterRegistry());
      System.out.println("micrometer " + commits.count());

      PrometheusRegistry registry = new PrometheusRegistry();
      new JmxCollector("includeObjectNames: ['io.libxac:*']").register(registry);
      for (var metric : registry.scrape()) {
        if (metric instanceof UnknownSnapshot figure) {
          System.out.println(
              figure.getMetadata().getName() + " " + figure.getDataPoints().get(0).getValue());
        }
      }
    };
  }

  private static double commits(ObjectName bean) {
    try {
      return (Long) ManagementFactory.getPlatformMBeanServer().getAttribute(bean, "Commits");
    } catch (JMException e) {
      return Double.NaN;
    }
  }
}
