package io.libxac.views;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.libxac.Memory;
import io.libxac.PlainFile;
import io.libxac.StoreFullException;
import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import io.libxac.testing.Seeds;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.SplittableRandom;
import org.apache.commons.compress.archivers.zip.ZipArchiveEntry;
import org.apache.commons.compress.archivers.zip.ZipArchiveOutputStream;
import org.apache.commons.compress.archivers.zip.ZipFile;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ChannelViewTest extends StoreFixture {
  @BeforeEach
  void openAnEmptyFile() {
    open(FAST, 0);
  }

  @ParameterizedTest
  @EnumSource(Way.class)
  void behavesAsAChannelOnAFileDoes(Way way) throws IOException {
    SplittableRandom seeds = new SplittableRandom(Seeds.next("ChannelViewTest"));
    Path model = folder.resolve("model");
    for (int round = 0; round < 4; round++) {
      try (Transaction tx = store.begin()) {
        FileChannel real = FileChannel.open(model, CREATE, READ, WRITE);
        FileChannel view = ChannelView.of(way.of(tx, file));
        for (int step = 0; step < 300; step++) {
          if (step == 260) {
            real.close();
            view.close();
          }
          long seed = seeds.nextLong();
          long size = Files.size(model);
          assertThat(outcome(view, seed, size)).isEqualTo(outcome(real, seed, size));
        }
        tx.commit();
      }
    }
    store.close();
    assertThat(dataFile()).hasSameBinaryContentAs(model);
  }

  /** All that can be seen of one random call. A closed channel gets only good arguments. */
  private static List<Object> outcome(FileChannel channel, long seed, long size) {
    Random random = new Random(seed);
    boolean bad = channel.isOpen() && random.nextInt(20) == 0;
    long offset = bad ? -1 : Math.max(0, size + 200 - random.nextInt(1 << random.nextInt(20)));
    ByteBuffer[] buffers = {buffer(random), buffer(random), buffer(random)};
    int count = random.nextInt(1 << random.nextInt(18));
    int call = random.nextInt(12);
    ByteArrayOutputStream sent = new ByteArrayOutputStream();
    List<Object> seen = new ArrayList<>(List.of("call " + call));
    try {
      seen.add(
          switch (call) {
            case 0 -> channel.read(bad ? buffers[0].asReadOnlyBuffer() : buffers[0]);
            case 1 -> channel.read(buffers[0], offset);
            case 2 -> channel.read(buffers, 1, bad ? 3 : 2);
            case 3 -> channel.write(buffers[0]);
            case 4 -> channel.write(buffers[0], offset);
            case 5 -> channel.write(buffers, 1, bad ? 3 : 2);
            case 6, 7 -> channel.position(offset).position();
            case 8 -> channel.truncate(bad ? -1 : size + count).size();
            case 9 -> channel.transferTo(offset, count, Channels.newChannel(sent));
            case 10 -> {
              var source = new ByteArrayInputStream(bytes(random, random.nextInt(100_000)));
              // JDKs differ on a transfer that starts past the end.
              long start = Math.min(offset, size);
              yield channel.transferFrom(Channels.newChannel(source), start, count);
            }
            default -> channel.size();
          });
      seen.addAll(List.of(channel.position(), channel.size()));
    } catch (IOException | IllegalArgumentException | IndexOutOfBoundsException e) {
      seen.add(e.getClass());
    }
    for (ByteBuffer buffer : buffers) {
      seen.addAll(List.of(buffer.position(), buffer.limit(), buffer.clear()));
    }
    seen.add(ByteBuffer.wrap(sent.toByteArray()));
    return seen;
  }

  private static ByteBuffer buffer(Random random) {
    int length = random.nextInt(1 << random.nextInt(15));
    ByteBuffer buffer =
        random.nextBoolean()
            ? ByteBuffer.allocate(length + 8)
            : ByteBuffer.allocateDirect(length + 8);
    return buffer.put(bytes(random, length + 8)).position(3).limit(3 + length);
  }

  private static byte[] bytes(Random random, int length) {
    byte[] bytes = new byte[length];
    random.nextBytes(bytes);
    return bytes;
  }

  @Test
  void aZipArchiveCommitsOrRollsBackWhole() throws IOException {
    byte[] first = bytes(new Random(1), 3 * PAGE);
    byte[] second = bytes(new Random(2), 40 * PAGE);
    try (Transaction tx = store.begin()) {
      zip(tx.memory(file), first);
      tx.commit();
    }
    try (Transaction tx = store.begin()) {
      zip(tx.memory(file), second);
      assertThat(unzip(tx.memory(file))).isEqualTo(second);
    }
    try (Transaction query = store.beginQuery()) {
      assertThat(unzip(query.memory(file))).isEqualTo(first);
    }
    store.close();
    assertThat(Files.size(dataFile())).isLessThan(4 * PAGE);
    try (var plain = new java.util.zip.ZipFile(dataFile().toFile())) {
      assertThat(plain.getInputStream(plain.getEntry("entry"))).hasBinaryContent(first);
    }
  }

  private static void zip(Memory memory, byte[] content) throws IOException {
    try (var archive = new ZipArchiveOutputStream(ChannelView.of(memory))) {
      archive.putArchiveEntry(new ZipArchiveEntry("entry"));
      archive.write(content);
      archive.closeArchiveEntry();
    }
  }

  private static byte[] unzip(Memory memory) throws IOException {
    try (var archive = ZipFile.builder().setSeekableByteChannel(ChannelView.of(memory)).get()) {
      return archive.getInputStream(archive.getEntry("entry")).readAllBytes();
    }
  }

  @Test
  void refusesByNameWhatCannotWork() throws IOException {
    try (Transaction tx = store.begin();
        PlainFile plain = PlainFile.open(folder.resolve("plain"), 0)) {
      FileChannel channel = ChannelView.of(tx.memory(file));
      channel.write(ByteBuffer.allocate(10));
      channel.force(true);
      assertThatThrownBy(() -> channel.truncate(9)).hasMessageContaining("never shrink");
      assertThatThrownBy(channel::lock).hasMessageContaining("cannot lock");
      assertThatThrownBy(channel::tryLock).hasMessageContaining("cannot lock");
      assertThatThrownBy(() -> channel.map(FileChannel.MapMode.READ_ONLY, 0, 1))
          .hasMessageContaining("cannot map");
      assertThatThrownBy(() -> ChannelView.of(plain).force(true))
          .hasMessageContaining("cannot force");
      assertThat(List.of(channel.position(), channel.size())).containsOnly(10L);
      assertThatThrownBy(() -> channel.write(ByteBuffer.allocate(2), Long.MAX_VALUE))
          .isInstanceOf(StoreFullException.class);
    }
  }

  @Test
  void takesNoWriteInAQueryAndNothingAfterItsTransaction() {
    ByteBuffer buffer = ByteBuffer.allocate(8);
    var source = new ByteArrayInputStream(new byte[8]);
    FileChannel channel;
    try (Transaction query = store.beginQuery()) {
      channel = ChannelView.of(query.memory(file));
      assertThatIllegalStateException().isThrownBy(() -> channel.write(buffer));
      assertThatIllegalStateException()
          .isThrownBy(() -> channel.transferFrom(Channels.newChannel(source), 0, 8));
    }
    assertThatIllegalStateException().isThrownBy(() -> channel.read(buffer));
    assertThatIllegalStateException().isThrownBy(() -> channel.force(true));
    assertThat(List.of(buffer.remaining(), source.available())).containsOnly(8);
  }
}
