package io.libxac.agent;

import java.io.IOException;
import java.io.InputStream;
import java.security.ProtectionDomain;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.Label;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.ClassRemapper;
import org.objectweb.asm.commons.GeneratorAdapter;
import org.objectweb.asm.commons.Method;
import org.objectweb.asm.commons.SimpleRemapper;

/**
 * Defines two classes inside the JDK. One is {@link Hook}. The other has a static <em>door</em> for
 * each method of {@code Unsafe} that is covered, which offers the access to the hook, and makes the
 * original call unless that has served it.
 */
final class Doors {
  static final String PACKAGE = "jdk.internal.misc";
  static final String SCOPED = PACKAGE + ".ScopedMemoryAccess";
  static final String NAME = "jdk/internal/misc/LibxacDoors";
  static final String HOOK = "jdk/internal/misc/LibxacHook";
  static final Type HOOK_TYPE = Type.getObjectType(HOOK);

  private static final String FORCE_INLINE = "Ljdk/internal/vm/annotation/ForceInline;";
  private static final Pattern ACCESS =
      Pattern.compile(
          "(get|put|getAndAdd|getAndSet|compareAndSet)(Byte|Short|Char|Int|Long|Float|Double)(|Volatile|Acquire|Release|Opaque|Unaligned)");
  private static final Map<String, Integer> BYTES =
      Map.of("Byte", 1, "Short", 2, "Char", 2, "Int", 4, "Float", 4, "Long", 8, "Double", 8);

  private final ClassWriter out = newClass(NAME);
  private final Set<String> made = new HashSet<>();

  private Doors() {}

  /** Whether another copy of the agent has been here first. */
  static boolean exist() {
    return Class.forName(Object.class.getModule(), NAME.replace('/', '.')) != null;
  }

  /** Returns the name and descriptor of each door. */
  static Set<String> define() throws ReflectiveOperationException, IOException {
    Class<?> unsafe = Class.forName(PACKAGE + ".Unsafe");
    Doors doors = new Doors();
    for (Class<?> owner : List.of(unsafe, Class.forName(SCOPED))) {
      for (java.lang.reflect.Method method : owner.getMethods()) {
        if (owner != unsafe || !method.getName().equals("vectorizedMismatch")) {
          doors.add(Type.getType(owner), Method.getMethod(method), owner == unsafe ? 0 : 1);
        }
      }
    }
    Class<?> hook = defineInJdk(HOOK, relocatedHook());
    Object baseOffset = Objects.requireNonNull(unsafe.getField("ARRAY_BYTE_BASE_OFFSET").get(null));
    hook.getField("arrayBase").setLong(null, ((Number) baseOffset).longValue());
    defineInJdk(NAME, doors.out.toByteArray());
    return Set.copyOf(doors.made);
  }

  /** Whether a loader gives its classes one that has been defined in the JDK. */
  static boolean isVisible(String name, @Nullable ClassLoader loader) {
    try {
      return Class.forName(name.replace('/', '.'), false, loader).getClassLoader() == null;
    } catch (ClassNotFoundException | RuntimeException | LinkageError hidden) {
      return false;
    }
  }

  static ClassWriter newClass(String name) {
    ClassWriter out = new ClassWriter(ClassWriter.COMPUTE_FRAMES);
    int access = Opcodes.ACC_PUBLIC | Opcodes.ACC_FINAL | Opcodes.ACC_SUPER;
    out.visit(Opcodes.V17, access, name, null, "java/lang/Object", null);
    return out;
  }

  static GeneratorAdapter newDoor(ClassWriter out, Method door) {
    GeneratorAdapter code =
        new GeneratorAdapter(Opcodes.ACC_PUBLIC | Opcodes.ACC_STATIC, door, null, null, out);
    code.visitAnnotation(FORCE_INLINE, true).visitEnd();
    return code;
  }

  /** Defines a class in the boot loader, and initializes it while there is stack to spare. */
  static Class<?> defineInJdk(String name, byte[] bytes) throws ReflectiveOperationException {
    Class<?> unsafe = Class.forName(PACKAGE + ".Unsafe");
    unsafe
        .getMethod(
            "defineClass",
            String.class,
            byte[].class,
            int.class,
            int.class,
            ClassLoader.class,
            ProtectionDomain.class)
        .invoke(
            unsafe.getMethod("getUnsafe").invoke(null), name, bytes, 0, bytes.length, null, null);
    return Class.forName(name.replace('/', '.'), true, null);
  }

  private static byte[] relocatedHook() throws IOException {
    String own = Doors.class.getPackageName().replace('.', '/');
    Map<String, String> names =
        Map.of(
            own + "/Hook",
            HOOK,
            own + "/JdkUnsafe",
            "jdk/internal/misc/Unsafe",
            own + "/NoInline",
            "jdk/internal/vm/annotation/DontInline",
            own + "/Inline",
            FORCE_INLINE.substring(1, FORCE_INLINE.length() - 1));
    try (InputStream in = Objects.requireNonNull(Doors.class.getResourceAsStream("Hook.class"))) {
      ClassWriter out = new ClassWriter(0);
      new ClassReader(in)
          .accept(new ClassRemapper(out, new SimpleRemapper(Opcodes.ASM9, names)), 0);
      return out.toByteArray();
    }
  }

  /** The methods of the scoped class take a scope before the arguments of {@code Unsafe}. */
  private void add(Type owner, Method original, int scopes) {
    Matcher access = ACCESS.matcher(original.getName());
    String arguments = original.getDescriptor().replace("Ljava/lang/Object;", "O");
    if (access.matches()
        && !original.getName().matches("getAndAdd(Float|Double).*") // The hook adds integers.
        && (scopes > 0
            ? arguments.contains(";OJ")
            : arguments.startsWith("(OJ") || arguments.startsWith("(J"))) {
      int length = Objects.requireNonNull(BYTES.get(access.group(2)));
      door(
          owner,
          original,
          (code, plain) -> offerOne(code, plain, original, scopes, access.group(1), length));
    } else if (Set.of(
            "copyMemory(OJOJJ)V",
            "copyMemory(JJJ)V",
            "copySwapMemory(OJOJJJ)V",
            "setMemory(OJJB)V",
            "setMemory(JJB)V")
        .contains(original.getName() + arguments)) {
      door(
          owner,
          original,
          (code, plain) -> {
            code.loadArgs(1, original.getArgumentTypes().length);
            code.invokeStatic(
                HOOK_TYPE,
                new Method(original.getName(), Type.BOOLEAN_TYPE, original.getArgumentTypes()));
            code.ifZCmp(GeneratorAdapter.EQ, plain);
          });
    } else if (original.getName().equals("vectorizedMismatch") && arguments.endsWith(";OJOJII)I")) {
      int first = original.getArgumentTypes().length - 5;
      door(
          owner,
          original,
          (code, plain) -> {
            code.loadArgs(first, 4);
            code.invokeStatic(
                HOOK_TYPE, Method.getMethod("boolean isEitherOffered(Object, long, Object, long)"));
            code.ifZCmp(GeneratorAdapter.EQ, plain);
            code.loadArgs(first, 6);
            code.invokeStatic(
                HOOK_TYPE, Method.getMethod("int mismatch(Object, long, Object, long, int, int)"));
          });
    }
  }

  /** The offer leaves the result on the stack, or jumps to the label with the stack empty. */
  private void door(Type owner, Method original, BiConsumer<GeneratorAdapter, Label> offer) {
    Method door =
        new Method(
            original.getName(),
            "(" + owner.getDescriptor() + original.getDescriptor().substring(1));
    GeneratorAdapter code = newDoor(out, door);
    Label plain = new Label();
    offer.accept(code, plain);
    code.returnValue();
    code.mark(plain);
    code.loadArgs();
    code.invokeVirtual(owner, original);
    code.returnValue();
    code.endMethod();
    made.add(door.getName() + door.getDescriptor());
  }

  private static void offerOne(
      GeneratorAdapter code, Label plain, Method original, int scopes, String verb, int length) {
    if (scopes > 0) {
      code.loadArg(1); // Only the JDK can check a segment's lifetime.
      code.ifNonNull(plain);
    }
    Type[] types = original.getArgumentTypes();
    int next = scopes + (types[scopes].getSort() == Type.OBJECT ? 2 : 1);
    if (next == 1) {
      code.push((String) null);
    }
    code.loadArgs(1 + scopes, next - scopes);
    code.push(length);
    for (; next < types.length && types[next].getSort() != Type.BOOLEAN; next++) {
      code.loadArg(next + 1);
      toBits(code, types[next]);
    }
    boolean ordered = verb.equals("get") || verb.equals("put");
    if (next < types.length) {
      code.loadArg(next + 1);
    } else if (ordered) {
      code.push(false);
    }
    String rest =
        verb.equals("get")
            ? "Z"
            : verb.equals("put") ? "JZ" : verb.equals("compareAndSet") ? "JJ" : "J";
    code.invokeStatic(
        HOOK_TYPE,
        new Method(verb, "(Ljava/lang/Object;JI" + rest + ")" + HOOK_TYPE.getDescriptor()));
    int hook = code.newLocal(HOOK_TYPE);
    code.storeLocal(hook);
    code.loadLocal(hook);
    code.ifNull(plain);
    if (original.getReturnType().getSort() != Type.VOID) {
      code.loadLocal(hook);
      code.getField(HOOK_TYPE, "value", Type.LONG_TYPE);
      fromBits(code, original.getReturnType());
    }
  }

  static void toBits(GeneratorAdapter code, Type type) {
    if (type.getSort() == Type.DOUBLE) {
      code.invokeStatic(
          Type.getType(Double.class), Method.getMethod("long doubleToRawLongBits(double)"));
    } else if (type.getSort() == Type.FLOAT) {
      code.invokeStatic(
          Type.getType(Float.class), Method.getMethod("int floatToRawIntBits(float)"));
    }
    code.cast(type.getSize() == 2 ? Type.LONG_TYPE : Type.INT_TYPE, Type.LONG_TYPE);
  }

  static void fromBits(GeneratorAdapter code, Type type) {
    code.cast(Type.LONG_TYPE, type.getSize() == 2 ? Type.LONG_TYPE : Type.INT_TYPE);
    switch (type.getSort()) {
      case Type.DOUBLE ->
          code.invokeStatic(
              Type.getType(Double.class), Method.getMethod("double longBitsToDouble(long)"));
      case Type.FLOAT ->
          code.invokeStatic(
              Type.getType(Float.class), Method.getMethod("float intBitsToFloat(int)"));
      case Type.BYTE, Type.SHORT, Type.CHAR -> code.cast(Type.INT_TYPE, type);
      default -> {}
    }
  }
}
