package io.libxac.agent;

import java.lang.instrument.ClassFileTransformer;
import java.security.ProtectionDomain;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassVisitor;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodVisitor;
import org.objectweb.asm.Opcodes;

/**
 * Sends the calls that a few classes make to the JDK's own {@code Unsafe} through the {@link
 * Doors}. All checks of indexes and of lifetimes come before those calls, and stay.
 */
final class Redirector implements ClassFileTransformer {
  /** The name and descriptor of each door. */
  private final Set<String> doors;

  Redirector(Set<String> doors) {
    this.doors = doors;
  }

  /** Chronicle Bytes and DataSketches use the first. */
  static boolean isLibrary(String name) {
    return name.equals("sun/misc/Unsafe") || name.endsWith("/agrona/UnsafeApi");
  }

  @Override
  public byte @Nullable [] transform(
      @Nullable ClassLoader loader,
      @Nullable String name,
      @Nullable Class<?> loaded,
      @Nullable ProtectionDomain domain,
      byte[] bytes) {
    if (name == null
        || !(isLibrary(name)
            || name.equals("jdk/internal/misc/ScopedMemoryAccess")
            || name.equals("java/nio/BufferMismatch"))) {
      return null;
    }
    try {
      ClassReader in = new ClassReader(bytes);
      ClassWriter out = new ClassWriter(in, 0);
      in.accept(
          new ClassVisitor(Opcodes.ASM9, out) {
            @Override
            public MethodVisitor visitMethod(
                int access, String method, String type, String signature, String[] exceptions) {
              return redirecting(super.visitMethod(access, method, type, signature, exceptions));
            }
          },
          0);
      return out.toByteArray();
    } catch (RuntimeException e) {
      Agent.standBack("it cannot read " + name + " (" + e + ")");
      return null;
    }
  }

  private MethodVisitor redirecting(MethodVisitor out) {
    return new MethodVisitor(Opcodes.ASM9, out) {
      @Override
      public void visitMethodInsn(
          int opcode, String owner, String name, String type, boolean isInterface) {
        String withReceiver = "(L" + owner + ";" + type.substring(1);
        if (opcode == Opcodes.INVOKEVIRTUAL && doors.contains(name + withReceiver)) {
          super.visitMethodInsn(Opcodes.INVOKESTATIC, Doors.NAME, name, withReceiver, false);
        } else {
          super.visitMethodInsn(opcode, owner, name, type, isInterface);
        }
      }
    };
  }
}
