package io.libxac.platform;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Store;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import java.lang.invoke.MethodType;
import java.lang.management.ManagementFactory;
import javax.management.AttributeNotFoundException;
import javax.management.JMException;
import javax.management.MBeanAttributeInfo;
import javax.management.MBeanServer;
import javax.management.ObjectName;
import org.junit.jupiter.api.Test;

class StatsBeanTest extends StoreFixture {
  private final MBeanServer server = ManagementFactory.getPlatformMBeanServer();

  private static ObjectName name(String value) throws JMException {
    return new ObjectName("io.libxac:type=Store,name=" + value);
  }

  @Test
  void followsTheStoreUntilItCloses() throws JMException {
    open();
    store.registerMBean("bank");
    ObjectName bank = name("bank");
    try (Transaction loser = store.begin()) {
      loser.memory(file).putLong(0, loser.memory(file).getLong(0) + 1);
      put(0, 5);
      put(0, 6);
      assertThat(server.getAttribute(bank, "LiveTransactions")).isEqualTo(1);
      assertThat(commits(loser)).isFalse();
    }
    assertThat(server.getAttribute(bank, "Commits")).isEqualTo(2L);
    assertThat(server.getAttribute(bank, "Aborts")).isEqualTo(1L);
    assertThat(server.getAttribute(bank, "Durability")).isEqualTo("NONDURABLE");
    assertThat(server.getMBeanInfo(bank).getAttributes()).hasSize(18);
    for (MBeanAttributeInfo info : server.getMBeanInfo(bank).getAttributes()) {
      Class<?> boxed = server.getAttribute(bank, info.getName()).getClass();
      assertThat(MethodType.methodType(boxed).unwrap().returnType().getName())
          .isEqualTo(info.getType());
    }
    assertThatThrownBy(() -> server.getAttribute(bank, "Nothing"))
        .isInstanceOf(AttributeNotFoundException.class);
    store.close();
    assertThat(server.isRegistered(bank)).isFalse();
    assertThatIllegalStateException().isThrownBy(() -> store.registerMBean("bank"));
  }

  @Test
  void aNameBelongsToOneStore() throws JMException {
    open();
    String odd = "a:b,c=*";
    ObjectName quoted = name(ObjectName.quote(odd));
    try (Store second = Store.attach(storeFolder())) {
      second.registerMBean(odd);
      try (Store third = Store.attach(storeFolder())) {
        assertThatIllegalArgumentException()
            .isThrownBy(() -> third.registerMBean(odd))
            .withMessageContaining(odd);
      }
      server.unregisterMBean(quoted);
      store.registerMBean(odd);
    }
    assertThat(server.getAttribute(quoted, "Processes")).isEqualTo(1);
  }
}
