package io.libxac.testing;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/** A control group with a limit on memory, like a container's. */
public final class MemoryGroup implements AutoCloseable {
  private final Path folder;

  private MemoryGroup(Path folder) {
    this.folder = folder;
  }

  /** Skips the test if this process may not make a group. */
  public static MemoryGroup create(long limitBytes) {
    Path first = Path.of("/sys/fs/cgroup/memory");
    boolean isFirstVersion = Files.isDirectory(first);
    Path folder =
        (isFirstVersion ? first : Path.of("/sys/fs/cgroup"))
            .resolve("libxac-test-" + UUID.randomUUID());
    Path limit = folder.resolve(isFirstVersion ? "memory.limit_in_bytes" : "memory.max");
    Child making =
        LoopDisk.shell(
            "mkdir \"$1\" && { echo " + limitBytes + " >\"$2\" || ! rmdir \"$1\"; }",
            folder,
            limit);
    assumeTrue(making.exitCode() == 0, () -> "cannot make a control group: " + making.output());
    return new MemoryGroup(folder);
  }

  /** Starts a JVM in the group. */
  public Child start(List<String> flags, Class<?> main, Object... arguments) {
    List<String> command =
        new ArrayList<>(
            List.of("sh", "-c", "echo $$ >\"$0/cgroup.procs\" && exec \"$@\"", folder.toString()));
    command.addAll(Child.command(Jdks.CURRENT.home(), flags, main, arguments));
    return Child.run(command);
  }

  @Override
  public void close() {
    LoopDisk.shell("for try in 1 2 3 4 5; do rmdir \"$1\" && exit; sleep 0.2; done; false", folder)
        .succeed();
  }
}
