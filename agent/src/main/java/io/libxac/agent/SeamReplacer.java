package io.libxac.agent;

import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.nio.charset.StandardCharsets;
import java.security.ProtectionDomain;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.GeneratorAdapter;
import org.objectweb.asm.commons.Method;

/**
 * Makes core's class {@code Hook} an empty subclass of the agent's own, in whichever class loader
 * core is.
 */
final class SeamReplacer implements ClassFileTransformer {
  private static final String SEAM = "libxac hook 1";
  private static final String OTHER_VERSION = "libxac-core is of another version";

  private final Instrumentation jvm;

  SeamReplacer(Instrumentation jvm) {
    this.jvm = jvm;
  }

  @Override
  public byte @Nullable [] transform(
      Module module,
      @Nullable ClassLoader loader,
      @Nullable String name,
      @Nullable Class<?> loaded,
      @Nullable ProtectionDomain domain,
      byte[] bytes) {
    if (name == null || loader == null) {
      return null;
    }
    if (name.endsWith("/libxac/Store")
        && loader.getResource(name.replace("/Store", "/windows/Hook.class")) == null) {
      Agent.standBack(OTHER_VERSION);
    }
    if (!name.endsWith("/libxac/windows/Hook")
        || (loaded != null && loaded.getSuperclass() == Object.class)) {
      return null;
    }
    if (!new String(bytes, StandardCharsets.ISO_8859_1).contains((char) SEAM.length() + SEAM)) {
      Agent.standBack(OTHER_VERSION);
      return null;
    }
    if (!Doors.isVisible(Doors.HOOK, loader)) {
      Agent.standBack(
          "the class loader of libxac-core does not pass " + Doors.PACKAGE + " on to the JDK");
      return null;
    }
    jvm.redefineModule(
        Object.class.getModule(),
        Set.of(),
        Map.of(Doors.PACKAGE, Set.of(module)),
        Map.of(),
        Set.of(),
        Map.of());
    ClassWriter out = new ClassWriter(ClassWriter.COMPUTE_MAXS);
    out.visit(
        Opcodes.V17,
        Opcodes.ACC_PUBLIC | Opcodes.ACC_ABSTRACT | Opcodes.ACC_SUPER,
        name,
        null,
        Doors.HOOK,
        null);
    GeneratorAdapter constructor =
        new GeneratorAdapter(
            Opcodes.ACC_PROTECTED, Method.getMethod("void <init>()"), null, null, out);
    constructor.loadThis();
    constructor.invokeConstructor(
        Type.getObjectType(Doors.HOOK), Method.getMethod("void <init>()"));
    constructor.returnValue();
    constructor.endMethod();
    return out.toByteArray();
  }
}
