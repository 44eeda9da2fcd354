package io.libxac;

import io.libxac.files.Disk;
import io.libxac.files.DiskFile;
import io.libxac.files.SystemDisk;
import io.libxac.shim.SystemException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.util.concurrent.atomic.AtomicInteger;

/** The real disk, which other processes can share, with syncs that are counted and can fail. */
final class FailingSyncs {
  final AtomicInteger syncs = new AtomicInteger();
  final Disk disk = wrap(Disk.class, new SystemDisk());
  volatile boolean failing;
  volatile Runnable beforeSync = () -> {};

  private <T> T wrap(Class<T> type, T real) {
    return type.cast(
        Proxy.newProxyInstance(
            type.getClassLoader(),
            new Class<?>[] {type},
            (proxy, method, arguments) -> {
              if (method.getName().equals("sync")) {
                beforeSync.run();
                syncs.incrementAndGet();
                if (failing) {
                  throw new SystemException(SystemException.EIO, "the sync failed");
                }
              }
              try {
                Object result = method.invoke(real, arguments);
                return result instanceof DiskFile file ? wrap(DiskFile.class, file) : result;
              } catch (InvocationTargetException e) {
                throw e.getCause();
              }
            }));
  }
}
