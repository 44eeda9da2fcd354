package io.libxac.agent;

import java.lang.instrument.ClassFileTransformer;
import java.nio.charset.StandardCharsets;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassVisitor;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodVisitor;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.commons.Method;

/**
 * Sends calls through doors. A buffer's single gets and puts go through those of {@link Sites}, in
 * any class of the program. The calls that a few classes make to the JDK's own {@code Unsafe} go
 * through the {@link Doors}; all checks of indexes and of lifetimes come before those, and stay.
 */
final class Redirector implements ClassFileTransformer {
  private static final String SCOPED = Doors.SCOPED.replace('.', '/');

  /** The name and descriptor of each of the {@link Doors}. */
  private final Set<String> doors;

  private final Sites sites;

  Redirector(Set<String> doors, Sites sites) {
    this.doors = doors;
    this.sites = sites;
  }

  /** Whether a class that was loaded before the agent has to be transformed again. */
  static boolean isWanted(String name) {
    return callsUnsafe(name) || hasSitesInJdk(name);
  }

  /** Chronicle Bytes and DataSketches use the first. */
  private static boolean callsUnsafe(String name) {
    return name.equals("sun/misc/Unsafe")
        || name.endsWith("/agrona/UnsafeApi")
        || name.equals(SCOPED)
        || name.equals("java/nio/BufferMismatch")
        || (name.startsWith("java/lang/invoke/") && name.endsWith("$ByteBufferHandle"));
  }

  /** The JDK's own loops over a caller's buffer. */
  private static boolean hasSitesInJdk(String name) {
    return Sites.isBuffer(name)
        || name.equals("java/nio/BufferMismatch")
        || (name.startsWith("sun/nio/cs/") && name.endsWith("coder"));
  }

  /** Checked access is what the hook itself calls, and never has a buffer that it would serve. */
  private static boolean isCheckedAccess(String name) {
    return name.contains("/libxac/workspace/") || name.contains("/libxac/accessors/");
  }

  @Override
  public byte @Nullable [] transform(
      @Nullable ClassLoader loader,
      @Nullable String name,
      @Nullable Class<?> loaded,
      @Nullable ProtectionDomain domain,
      byte[] bytes) {
    if (name == null) {
      return null;
    }
    boolean mayHaveSites =
        loader == null
            ? hasSitesInJdk(name)
            : !isCheckedAccess(name)
                && Sites.mayOccurIn(new String(bytes, StandardCharsets.ISO_8859_1));
    if (!mayHaveSites && !callsUnsafe(name)) {
      return null;
    }
    try {
      ClassReader in = new ClassReader(bytes);
      Pass finding = new Pass(null, name, null);
      if (mayHaveSites) {
        in.accept(finding, ClassReader.SKIP_DEBUG | ClassReader.SKIP_FRAMES);
      }
      String ownDoors = finding.found.isEmpty() ? null : sites.doorsFor(name, finding.found);
      if (ownDoors == null && !callsUnsafe(name)) {
        return null;
      }
      if ((ownDoors != null && !Doors.isVisible(ownDoors, loader))
          || (callsUnsafe(name) && !Doors.isVisible(Doors.NAME, loader))) {
        Agent.standBack("in the classes of a loader that hides some of the JDK's");
        return null;
      }
      ClassWriter out = new ClassWriter(in, 0);
      in.accept(new Pass(out, name, ownDoors), 0);
      return out.toByteArray();
    } catch (ReflectiveOperationException | RuntimeException | LinkageError e) {
      Agent.standBack("it cannot hook " + name + " (" + e + ")");
      return null;
    }
  }

  /** One reading of a class, which lists its sites, and redirects its calls if it has an output. */
  private final class Pass extends ClassVisitor {
    final List<Sites.Site> found = new ArrayList<>();
    private final String caller;
    private final @Nullable String ownDoors;

    Pass(@Nullable ClassWriter out, String caller, @Nullable String ownDoors) {
      super(Opcodes.ASM9, out);
      this.caller = caller;
      this.ownDoors = ownDoors;
    }

    /** Every buffer's single accesses end in the scoped class, so only its bulk calls get doors. */
    private boolean hasDoor(String name, String withReceiver) {
      return callsUnsafe(caller)
          && (!caller.equals(SCOPED) || name.endsWith("Memory"))
          && doors.contains(name + withReceiver);
    }

    @Override
    public MethodVisitor visitMethod(
        int access, String method, String descriptor, String signature, String[] exceptions) {
      MethodVisitor out = super.visitMethod(access, method, descriptor, signature, exceptions);
      return new MethodVisitor(Opcodes.ASM9, out) {
        @Override
        public void visitMethodInsn(
            int opcode, String owner, String name, String type, boolean isInterface) {
          boolean virtual = opcode == Opcodes.INVOKEVIRTUAL;
          Sites.Site site = virtual ? Sites.siteOf(owner, name, type) : null;
          String withReceiver = "(L" + owner + ";" + type.substring(1);
          if (site != null && ownDoors != null) {
            Method door = site.door(found.size());
            super.visitMethodInsn(
                Opcodes.INVOKESTATIC, ownDoors, door.getName(), door.getDescriptor(), false);
          } else if (virtual && hasDoor(name, withReceiver)) {
            super.visitMethodInsn(Opcodes.INVOKESTATIC, Doors.NAME, name, withReceiver, false);
          } else {
            super.visitMethodInsn(opcode, owner, name, type, isInterface);
          }
          if (site != null) {
            found.add(site);
          }
        }
      };
    }
  }
}
