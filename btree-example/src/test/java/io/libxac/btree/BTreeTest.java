package io.libxac.btree;

import static io.libxac.btree.Fixtures.bytes;
import static io.libxac.btree.Fixtures.key;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import io.libxac.CorruptStoreException;
import io.libxac.PlainFile;
import io.libxac.testing.Seeds;
import java.nio.BufferOverflowException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Limits, use of space, and damage. Offsets are those that docs/btree.md gives. */
class BTreeTest {
  private static final int PAGE = 4096;
  private static final int END = PAGE;
  private static final int ROOT = 3 * PAGE;

  @TempDir Path folder;
  private final Random random = new Random(Seeds.next("BTreeTest"));
  private PlainFile file;
  private BTree tree;
  private int keyPrefixBytes;

  @BeforeEach
  void open() {
    file = PlainFile.open(folder.resolve("tree"), 0);
    tree = BTree.open(file);
  }

  @AfterEach
  void verifyAndClose() {
    tree.verify();
    file.close();
  }

  private int pages() {
    return file.getInt(END);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, -1})
  void sortedInputFillsPages(int direction) {
    for (int i = 0; i < 14_000; i++) {
      tree.put(key(1_000_000 + direction * i), new byte[512]);
    }
    assertThat(pages()).isBetween(2000, 2100); // Seven entries to a leaf.
  }

  @Test
  void removalMergesSparseLeavesAndTheirPagesAreUsedAgain() {
    for (int i = 0; i < 14_000; i++) {
      tree.put(key(i), new byte[512]);
    }
    int full = pages();
    for (int i = 0; i < 14_000; i++) {
      if (i % 7 != 0) {
        tree.remove(key(i)); // No leaf becomes empty.
      }
    }
    for (int i = 0; i < 7000; i++) {
      tree.put(key(100_000 + i), new byte[512]);
    }
    assertThat(pages()).isEqualTo(full);
  }

  @Test
  void churnOfLargeValuesDoesNotGrowTheFile() {
    for (int i = 0; i < 3000; i++) {
      tree.put(key(random.nextInt(20)), new byte[random.nextInt(25 * PAGE)]);
    }
    assertThat(pages()).isLessThan(20 * 26);
  }

  @Test
  void holdsAValueOf64MiB() {
    holds(64 << 20);
  }

  @Tag("soak")
  @Test
  void holdsTheLongestValue() {
    holds(BTree.MAX_VALUE_BYTES);
  }

  private void holds(int length) {
    byte[] key = bytes(random, BTree.MAX_KEY_BYTES);
    byte[] value = bytes(random, length);
    tree.put(key, value);
    assertArrayEquals(value, tree.get(key));
    int pages = pages();
    tree.remove(key);
    tree.put(new byte[0], value);
    assertArrayEquals(value, tree.get(new byte[0]));
    assertThat(pages()).isEqualTo(pages);
  }

  @Test
  void anOversizedKeyOrValueChangesNothing() throws Exception {
    tree.put(key(1), key(2));
    byte[] before = Files.readAllBytes(folder.resolve("tree"));
    byte[] tooLong = new byte[BTree.MAX_KEY_BYTES + 1];
    for (Runnable call :
        List.<Runnable>of(
            () -> tree.put(tooLong, key(1)), () -> tree.get(tooLong), () -> tree.remove(tooLong))) {
      assertThatThrownBy(call::run)
          .isInstanceOf(IllegalArgumentException.class)
          .hasMessage("a key of 1025 bytes is past the limit of 1024");
    }
    assertThatThrownBy(() -> tree.put(key(1), new byte[BTree.MAX_VALUE_BYTES + 1]))
        .isInstanceOf(IllegalArgumentException.class);
    assertThat(folder.resolve("tree")).hasBinaryContent(before);
  }

  @ParameterizedTest
  @ValueSource(ints = {100, 10_000})
  void aBufferThatIsTooSmallIsLeftAlone(int length) {
    tree.put(key(1), bytes(random, length));
    ByteBuffer into = ByteBuffer.allocate(length).position(1);
    assertThatThrownBy(() -> tree.get(key(1), into)).isInstanceOf(BufferOverflowException.class);
    assertThat(into.position()).isEqualTo(1);
    assertThat(into.limit()).isEqualTo(length);
    assertThat(into.array()).containsOnly(0);
  }

  @Test
  void aVisitorsExceptionIsNotTakenForDamage() {
    tree.put(key(1), key(1));
    assertThatThrownBy(() -> tree.scan(null, null, (key, value) -> key[99] == 0))
        .isInstanceOf(ArrayIndexOutOfBoundsException.class);
  }

  @Test
  void aChildThatIsItsOwnParentIsDamage() {
    for (int i = 0; i < 100; i++) {
      tree.put(key(i), new byte[512]);
    }
    int child = file.getInt(ROOT + 28);
    file.putInt(ROOT + 28, ROOT / PAGE);
    for (Runnable call : everyOperation(0)) {
      assertThatThrownBy(call::run)
          .isInstanceOf(CorruptStoreException.class)
          .hasMessageStartingWith("B+-tree page 3 ");
    }
    file.putInt(ROOT + 28, child);
  }

  @Test
  void aBranchThatClaimsToBeFullWithNoSeparatorIsDamage() {
    for (int i = 0; i < 1000; i++) {
      tree.put(key(i), new byte[512]);
    }
    long branch = (long) file.getInt(ROOT + 28) * PAGE;
    long header = file.getLong(branch);
    assertThat(header >> 8 & 63).as("level").isEqualTo(1);
    byte[] sound = new byte[(int) file.size()];
    file.getBytes(0, sound, 0, sound.length);
    file.putLong(branch, header & ~(1023L << 14) | 4096L << 48);
    assertThatThrownBy(() -> tree.put(Arrays.copyOf(key(3), 9), new byte[512]))
        .isInstanceOf(CorruptStoreException.class);
    file.putBytes(0, sound, 0, sound.length);
  }

  @Test
  void verifyFindsALostPage() {
    file.grow(5 * PAGE);
    file.putInt(END, 5);
    assertThatThrownBy(tree::verify).hasMessage("B+-tree page 4 is neither in use nor free");
    file.putInt(END, 4);
  }

  /** Whatever verify lets pass, every other operation must be able to work on. */
  @ParameterizedTest
  @ValueSource(ints = {0, 500})
  void randomDamageGivesNoOtherException(int sharedBytes) {
    keyPrefixBytes = sharedBytes; // Long separators make a tree of several levels.
    for (int i = 0; i < 400; i++) {
      tree.put(prefixed(i * 7919L % 400), new byte[i % 40 == 0 ? 5000 : i % 3 * 150]);
    }
    for (int i = 0; i < 100; i++) {
      tree.remove(prefixed(100 + i));
    }
    byte[] sound = new byte[(int) file.size()];
    file.getBytes(0, sound, 0, sound.length);
    int found = 0;
    for (int round = 0; round < Integer.getInteger("rounds", 1500); round++) {
      long page = (long) random.nextInt(1, pages()) * PAGE;
      long at = page + random.nextInt(8 << random.nextInt(10));
      file.putByte(at, (byte) (file.getByte(at) ^ (1 << random.nextInt(8))));
      boolean damaged = reportsDamage(tree::verify);
      found += damaged ? 1 : 0;
      for (Runnable call : everyOperation(random.nextInt(400))) {
        assertThat(!reportsDamage(call) || damaged).as("verify missed byte %d", at).isTrue();
      }
      file.putBytes(0, sound, 0, sound.length);
    }
    assertThat(found).isGreaterThan(150);
  }

  private byte[] prefixed(long number) {
    return ByteBuffer.allocate(keyPrefixBytes + 8).putLong(keyPrefixBytes, number).array();
  }

  private List<Runnable> everyOperation(long first) {
    return List.of(
        () -> tree.get(prefixed(first)),
        () -> tree.scan(null, null, (k, v) -> true),
        () -> tree.scanReverse(null, null, (k, v) -> true),
        tree::count,
        tree::verify,
        () -> {
          for (int i = 0; i < 60; i++) {
            tree.put(prefixed(first + i), new byte[i % 10 == 0 ? 3000 : 400]);
          }
        },
        () -> {
          for (int i = 0; i < 120; i++) {
            tree.remove(prefixed(first + i));
          }
        },
        () -> tree.removeRange(prefixed(first), prefixed(first + 250)),
        tree::clear);
  }

  static boolean reportsDamage(Runnable call) {
    try {
      call.run();
      return false;
    } catch (CorruptStoreException e) {
      return true;
    }
  }
}
