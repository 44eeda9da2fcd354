package io.libxac.isolation;

import static io.libxac.Xac.setPageAccess;
import static io.libxac.Xac.xArchive;
import static io.libxac.Xac.xCheckPoint;
import static io.libxac.Xac.xInit;
import static io.libxac.Xac.xMmap;
import static io.libxac.Xac.xMunmap;
import static io.libxac.Xac.xRecover;
import static io.libxac.Xac.xShutdown;
import static io.libxac.Xac.xValidate;
import static io.libxac.Xac.xabort;
import static io.libxac.Xac.xbegin;
import static io.libxac.Xac.xbeginQuery;
import static io.libxac.Xac.xend;
import static io.libxac.Xac.xendQuery;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Access;
import io.libxac.ConflictException;
import io.libxac.Options;
import io.libxac.Status;
import io.libxac.Window;
import io.libxac.Xac;
import io.libxac.fixtures.StoreFixture;
import io.libxac.testing.Child;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class XacTest extends StoreFixture {
  private Window x;

  private void init(Options options) {
    xInit(storeFolder(), options);
    store = Xac.store();
    x = xMmap(dataFile(), 4 * PAGE);
    file = store.map(dataFile(), 0);
  }

  @AfterEach
  void shutDown() {
    xShutdown();
  }

  @Test
  void nestedCallsAreSubsumed() {
    init(FAST);
    xbegin();
    x.putLong(0, 1);
    xbegin();
    xbeginQuery();
    assertThat(x.getLong(0)).isEqualTo(1);
    assertThatIllegalStateException().isThrownBy(Xac::xbegin);
    assertThat(xendQuery()).isEqualTo(Status.PENDING);
    assertThat(xend()).isEqualTo(Status.PENDING);
    xbegin();
    put(0, 2);
    assertThat(xValidate()).isEqualTo(Status.FAILED);
    assertThat(xend()).isEqualTo(Status.FAILED);
    assertThat(x.getLong(0)).isEqualTo(1);
    assertThat(xend()).isEqualTo(Status.ABORTED);
    assertThat(get(0)).isEqualTo(2);
  }

  @Test
  void abortRollsBackAtAnyDepth() {
    init(FAST);
    xbegin();
    x.putLong(0, 1);
    xabort();
    xbegin();
    setPageAccess(x, 0, 2 * PAGE, Access.READ_WRITE);
    x.putLong(PAGE, 1);
    xbegin();
    xabort();
    assertThat(xend()).isEqualTo(Status.ABORTED);
    assertThat(get(0) + get(PAGE)).isZero();
  }

  @Test
  void callbacksAndCallsJoinEachOther() {
    init(FAST);
    ByteBuffer buffer = x.buffer(0, PAGE);
    xbegin();
    buffer.putLong(0, 1);
    store.run(tx -> tx.memory(file).addLong(0, 10));
    assertThat(buffer.getLong(0)).isEqualTo(11);
    xabort();
    store.run(
        tx -> {
          tx.memory(file).putLong(0, 5);
          xbegin();
          buffer.putLong(0, buffer.getLong(0) + 1);
          assertThat(xend()).isEqualTo(Status.PENDING);
        });
    assertThat(get(0)).isEqualTo(6);
  }

  @Test
  void callbacksLeaveNoLevelsBehind() {
    init(FAST);
    for (int round = 0; round < 2; round++) {
      store.read(
          file,
          memory -> {
            xbeginQuery();
            return xendQuery();
          });
    }
    store.run(tx -> xbegin());
    xbegin();
    store.run(tx -> xbegin());
    assertThat(xend()).isEqualTo(Status.COMMITTED);
    assertThatThrownBy(() -> store.run(tx -> xabort())).isInstanceOf(ConflictException.class);
  }

  @Test
  void eachThreadHasItsOwnView() throws Exception {
    init(FAST);
    inThreads(
        4,
        thread -> {
          ByteBuffer mine = xMmap(dataFile(), PAGE).buffer(0, PAGE);
          for (int i = 0; i < 300; i++) {
            do {
              xbegin();
              mine.putLong(0, mine.getLong(0) + 1);
            } while (xend() != Status.COMMITTED);
          }
        });
    assertThat(get(0)).isEqualTo(1200);
  }

  @Test
  void callsOutOfOrderAreNamed() {
    assertThatIllegalStateException().isThrownBy(Xac::xbegin).withMessageContaining("xInit");
    init(FAST);
    assertThatIllegalStateException().isThrownBy(() -> xInit(folder, FAST));
    assertThatIllegalStateException().isThrownBy(Xac::xend).withMessageContaining("xbegin");
    assertThatIllegalStateException().isThrownBy(() -> x.getLong(0));
    assertThatIllegalArgumentException().isThrownBy(() -> xMunmap(folder.resolve("other")));
    xbeginQuery();
    assertThatIllegalStateException().isThrownBy(() -> x.putLong(0, 1));
    assertThatIllegalStateException().isThrownBy(() -> xMunmap(dataFile()));
    assertThatIllegalStateException().isThrownBy(Xac::xend);
    assertThat(xendQuery()).isEqualTo(Status.COMMITTED);
    xMunmap(dataFile());
    assertThatIllegalStateException().isThrownBy(() -> x.buffer(0, 1));
  }

  @Test
  void archivedSegmentsAreNotNeeded() throws IOException {
    try (Child child = Child.start(Archiver.class, storeFolder(), dataFile())) {
      assertThat(Integer.parseInt(child.await("deleted"))).isPositive();
    }
    xRecover(storeFolder());
    assertThat(Files.readAllBytes(dataFile())).containsOnly(40);
    assertThatThrownBy(() -> xRecover(folder.resolve("none"))).hasMessageContaining("no store");
    assertThat(folder.resolve("none")).doesNotExist();
  }

  static final class Archiver {
    public static void main(String[] arguments) throws Exception {
      xInit(Path.of(arguments[0]), Options.defaults().withCheckpointLogBytes(64 << 10));
      Window window = xMmap(Path.of(arguments[1]), PAGE);
      int deleted = 0;
      for (byte value = 1; value <= 40; value++) {
        xbegin();
        window.fill(0, PAGE, value);
        xend();
        if (value % 13 == 0) {
          xCheckPoint();
          List<Path> obsolete = xArchive();
          deleted += obsolete.size();
          for (Path segment : obsolete) {
            Files.delete(segment);
          }
        }
      }
      System.out.println("deleted " + deleted);
      System.in.read();
    }
  }
}
