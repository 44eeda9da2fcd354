package io.libxac;

import io.libxac.files.Disk;
import io.libxac.files.DiskFile;
import io.libxac.files.StoreFolder;
import io.libxac.files.SystemDisk;
import io.libxac.shim.SystemException;
import io.libxac.threads.Backoff;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.function.IntUnaryOperator;
import java.util.function.UnaryOperator;

/**
 * A disk in memory that knows what has been synced, can fail any call, and can say what a power cut
 * might leave. Thread-safe.
 */
final class SimulatedDisk implements Disk {
  enum Call {
    OPEN,
    READ,
    LENGTH,
    LIST,
    CREATE,
    WRITE,
    SET_LENGTH,
    SYNC,
    RENAME,
    DELETE,
    SYNC_DIRECTORY;

    boolean changesDisk() {
      return compareTo(CREATE) >= 0;
    }
  }

  /** Runs before each call, while no other can start, and returns the error to fail it, or 0. */
  interface Observer {
    int before(Call call, Path path);
  }

  /** A creation has no {@code from}, and a deletion no {@code to}. Each is atomic. */
  private record Naming(Path from, Path to, SimulatedFile file) {
    void apply(Map<Path, SimulatedFile> names) {
      if (from != null) {
        names.remove(from, file);
      }
      if (to != null) {
        names.put(to, file);
      }
    }

    boolean isIn(Path directory) {
      return (to == null ? from : to).getParent().equals(directory);
    }
  }

  private static final double[] SURVIVALS = {0, 0.1, 0.5, 0.9, 0.99, 1};
  private static final Disk REAL = new SystemDisk();

  private final Map<Path, SimulatedFile> names = new TreeMap<>();
  private final Map<Path, SimulatedFile> durableNames = new TreeMap<>();
  private final List<Naming> unsynced = new ArrayList<>();
  private final Random random;
  private final boolean underStore;

  volatile Observer observer = (call, path) -> 0;
  volatile long syncNanos;
  volatile long fileSystem = 0xEF53;

  /** How many of its bytes a failing write stores. */
  volatile IntUnaryOperator shortWrite;

  private SimulatedDisk(long seed, boolean underStore) {
    this.random = new Random(seed);
    this.underStore = underStore;
    shortWrite = random::nextInt;
  }

  /** A running store maps its data files, so their writes go to the real files too. */
  static SimulatedDisk underStore(long seed) {
    return new SimulatedDisk(seed, true);
  }

  /** What the next boot finds: any of the unsynced changes, with or without the earlier ones. */
  synchronized SimulatedDisk afterPowerCut() {
    SimulatedDisk next = new SimulatedDisk(random.nextLong(), false);
    next.durableNames.putAll(durableNames);
    double naming = survival();
    unsynced.stream()
        .filter(change -> random.nextDouble() < naming)
        .forEach(change -> change.apply(next.durableNames));
    next.durableNames.replaceAll((path, file) -> file.afterPowerCut(random, survival()));
    next.names.putAll(next.durableNames);
    return next;
  }

  private double survival() {
    return SURVIVALS[random.nextInt(SURVIVALS.length)];
  }

  /** What the next process finds: everything, and no more of it synced than before. */
  synchronized SimulatedDisk afterProcessDeath() {
    SimulatedDisk next = new SimulatedDisk(random.nextLong(), false);
    Map<SimulatedFile, SimulatedFile> copies = new IdentityHashMap<>();
    UnaryOperator<SimulatedFile> copy = file -> copies.computeIfAbsent(file, SimulatedFile::copy);
    names.forEach((path, file) -> next.names.put(path, copy.apply(file)));
    durableNames.forEach((path, file) -> next.durableNames.put(path, copy.apply(file)));
    unsynced.forEach(n -> next.unsynced.add(new Naming(n.from(), n.to(), copy.apply(n.file()))));
    return next;
  }

  /** Unobserved. */
  synchronized byte[] bytes(Path path) {
    byte[] bytes = new byte[Math.toIntExact(names.get(path).length())];
    names.get(path).read(0, ByteBuffer.wrap(bytes));
    return bytes;
  }

  /** Unobserved. */
  synchronized void overwrite(Path path, byte[] bytes) {
    names.get(path).write(0, ByteBuffer.wrap(bytes));
  }

  private void observe(Call call, Path path, Runnable onFailure) {
    int errno = observer.before(call, path);
    if (errno != 0) {
      onFailure.run();
      throw new SystemException(errno, "simulated error " + errno + " in " + call + " of " + path);
    }
  }

  private void observe(Call call, Path path) {
    observe(call, path, () -> {});
  }

  private void name(Path from, Path to, SimulatedFile file) {
    Naming naming = new Naming(from, to, file);
    naming.apply(names);
    unsynced.add(naming);
  }

  private SimulatedFile existing(Path path) {
    SimulatedFile file = names.get(path);
    if (file == null) {
      throw new SystemException(SystemException.ENOENT, "there is no " + path);
    }
    return file;
  }

  @Override
  public synchronized DiskFile open(Path path, boolean create) {
    observe(create ? Call.CREATE : Call.OPEN, path);
    if (create && !names.containsKey(path)) {
      name(null, path, new SimulatedFile());
    }
    SimulatedFile file = existing(path);
    boolean mapped = underStore && !StoreFolder.isReserved(path);
    return new Handle(path, file, mapped ? REAL.open(path, create) : null);
  }

  @Override
  public synchronized boolean exists(Path path) {
    return names.containsKey(path) || (underStore && REAL.exists(path));
  }

  @Override
  public synchronized List<String> list(Path directory) {
    observe(Call.LIST, directory);
    return names.keySet().stream()
        .filter(path -> path.getParent().equals(directory))
        .map(path -> path.getFileName().toString())
        .toList();
  }

  @Override
  public synchronized void rename(Path from, Path to) {
    observe(Call.RENAME, from);
    name(from, to, existing(from));
  }

  @Override
  public synchronized void delete(Path path) {
    observe(Call.DELETE, path);
    if (names.containsKey(path)) {
      name(path, null, names.get(path));
    } else if (underStore) {
      REAL.delete(path); // The control file or the pool.
    }
  }

  @Override
  public synchronized void syncDirectory(Path directory) {
    observe(Call.SYNC_DIRECTORY, directory);
    unsynced.stream().filter(n -> n.isIn(directory)).forEach(n -> n.apply(durableNames));
    unsynced.removeIf(n -> n.isIn(directory));
  }

  @Override
  public long fileSystem(Path directory) {
    return fileSystem;
  }

  private final class Handle implements DiskFile {
    private final Path path;
    private final SimulatedFile file;
    private final DiskFile real;

    Handle(Path path, SimulatedFile file, DiskFile real) {
      this.path = path;
      this.file = file;
      this.real = real;
    }

    @Override
    public int read(long position, ByteBuffer to) {
      synchronized (SimulatedDisk.this) {
        observe(Call.READ, path);
        return file.read(position, to);
      }
    }

    @Override
    public void write(long position, ByteBuffer from) {
      synchronized (SimulatedDisk.this) {
        observe(
            Call.WRITE,
            path,
            () -> store(position, from.slice().limit(shortWrite.applyAsInt(from.remaining()))));
        store(position, from);
      }
    }

    private void store(long position, ByteBuffer from) {
      if (from.hasRemaining()) {
        file.write(position, from);
        if (real != null) {
          real.write(position, from);
        }
      }
    }

    @Override
    public long length() {
      synchronized (SimulatedDisk.this) {
        observe(Call.LENGTH, path);
        return file.length();
      }
    }

    @Override
    public void setLength(long length) {
      synchronized (SimulatedDisk.this) {
        observe(Call.SET_LENGTH, path);
        file.extend(length);
        if (real != null) {
          real.setLength(length);
        }
      }
    }

    @Override
    public void sync() {
      long started;
      synchronized (SimulatedDisk.this) {
        observe(Call.SYNC, path, () -> file.failSync(random));
        started = file.startSync();
      }
      if (syncNanos > 0) {
        Backoff.sleep(syncNanos);
      }
      synchronized (SimulatedDisk.this) {
        file.finishSync(started);
      }
    }

    @Override
    public void close() {
      if (real != null) {
        real.close();
      }
    }
  }
}
