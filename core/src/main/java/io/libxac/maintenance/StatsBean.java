package io.libxac.maintenance;

import io.libxac.threads.Lifetime;
import java.lang.management.ManagementFactory;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import javax.management.Attribute;
import javax.management.AttributeList;
import javax.management.AttributeNotFoundException;
import javax.management.DynamicMBean;
import javax.management.InstanceAlreadyExistsException;
import javax.management.JMException;
import javax.management.MBeanAttributeInfo;
import javax.management.MBeanInfo;
import javax.management.MBeanRegistration;
import javax.management.MBeanServer;
import javax.management.ObjectName;
import javax.management.ReflectionException;

/**
 * Shows a store's figures through JMX, with only the JDK's types, so that a client needs no jar. A
 * request for several attributes takes them all from one sample.
 *
 * <p>Loading this class takes the module {@code java.management}, which a runtime need not have.
 */
public final class StatsBean<S> implements DynamicMBean, MBeanRegistration {
  /** One attribute, and how to read it from a sample. */
  public record Figure<S>(
      String name, Class<?> type, String description, Function<S, Object> reader) {}

  private final Supplier<S> sampler;
  private final List<Figure<S>> figures;

  /** Once this is false, the name may be another bean's. */
  private volatile boolean registered;

  private StatsBean(Supplier<S> sampler, List<Figure<S>> figures) {
    this.sampler = sampler;
    this.figures = figures;
  }

  /** Registers a bean with the platform's server, until the lifetime ends. */
  public static <S> void register(
      String name, Lifetime lifetime, Supplier<S> sampler, List<Figure<S>> figures) {
    String value = name.matches("[^,=:\"*?\n]+") ? name : ObjectName.quote(name);
    StatsBean<S> bean = new StatsBean<>(sampler, figures);
    MBeanServer server = ManagementFactory.getPlatformMBeanServer();
    try {
      ObjectName full = new ObjectName("io.libxac:type=Store,name=" + value);
      lifetime.onRelease(() -> bean.unregister(server, full));
      server.registerMBean(bean, full);
    } catch (InstanceAlreadyExistsException e) {
      throw new IllegalArgumentException("an open store has the bean named " + name, e);
    } catch (JMException e) {
      throw new IllegalArgumentException("cannot register a bean named " + name, e);
    }
  }

  private void unregister(MBeanServer server, ObjectName name) {
    try {
      if (registered) {
        server.unregisterMBean(name);
      }
    } catch (JMException | RuntimeException alreadyGone) {
      // The store must close all the same.
    }
  }

  private S sample() {
    try {
      return sampler.get();
    } catch (RuntimeException e) {
      throw new IllegalStateException(e.toString()); // A remote client lacks our classes.
    }
  }

  @Override
  public Object getAttribute(String name) throws AttributeNotFoundException {
    List<Attribute> found = getAttributes(new String[] {name}).asList();
    if (found.isEmpty()) {
      throw new AttributeNotFoundException(name);
    }
    return found.get(0).getValue();
  }

  @Override
  public AttributeList getAttributes(String[] names) {
    S sample = sample();
    AttributeList found = new AttributeList();
    for (String name : names) {
      for (Figure<S> figure : figures) {
        if (figure.name.equals(name)) {
          found.add(new Attribute(name, figure.reader.apply(sample)));
        }
      }
    }
    return found;
  }

  @Override
  public MBeanInfo getMBeanInfo() {
    MBeanAttributeInfo[] attributes =
        figures.stream()
            .map(
                f ->
                    new MBeanAttributeInfo(
                        f.name, f.type.getName(), f.description, true, false, false))
            .toArray(MBeanAttributeInfo[]::new);
    String description = "A LIBXAC store's figures, over all its processes";
    return new MBeanInfo(getClass().getName(), description, attributes, null, null, null);
  }

  @Override
  public void setAttribute(Attribute attribute) throws AttributeNotFoundException {
    throw new AttributeNotFoundException(attribute.getName() + " cannot be set");
  }

  @Override
  public AttributeList setAttributes(AttributeList attributes) {
    return new AttributeList();
  }

  @Override
  public Object invoke(String action, Object[] arguments, String[] signature)
      throws ReflectionException {
    throw new ReflectionException(new NoSuchMethodException(action));
  }

  @Override
  public ObjectName preRegister(MBeanServer server, ObjectName name) {
    return name;
  }

  @Override
  public void postRegister(Boolean done) {
    registered = done;
  }

  @Override
  public void preDeregister() {}

  @Override
  public void postDeregister() {
    registered = false;
  }
}
