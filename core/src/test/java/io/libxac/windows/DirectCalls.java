package io.libxac.windows;

import java.lang.invoke.MethodHandles;
import java.lang.reflect.Method;
import java.util.HashMap;
import java.util.Map;
import java.util.function.BiFunction;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.GeneratorAdapter;

/** Calls a method as compiled source would. The agent does not see a call by reflection. */
final class DirectCalls {
  private static final Map<Method, BiFunction<Object, Object, Object>> MADE = new HashMap<>();

  private DirectCalls() {}

  /** A function of the receiver and an array of arguments. */
  static BiFunction<Object, Object, Object> of(Method method) {
    return MADE.computeIfAbsent(method, DirectCalls::make);
  }

  @SuppressWarnings("unchecked")
  private static BiFunction<Object, Object, Object> make(Method method) {
    ClassWriter out = new ClassWriter(ClassWriter.COMPUTE_MAXS);
    out.visit(
        Opcodes.V17,
        Opcodes.ACC_PUBLIC,
        Type.getInternalName(DirectCalls.class) + MADE.size(),
        null,
        "java/lang/Object",
        new String[] {Type.getInternalName(BiFunction.class)});
    GeneratorAdapter code = start(out, "void <init>()");
    code.loadThis();
    code.visitMethodInsn(Opcodes.INVOKESPECIAL, "java/lang/Object", "<init>", "()V", false);
    code.returnValue();
    code.endMethod();

    code = start(out, "Object apply(Object, Object)");
    Type owner = Type.getType(method.getDeclaringClass());
    code.loadArg(0);
    code.checkCast(owner);
    Type[] types = Type.getArgumentTypes(method);
    for (int i = 0; i < types.length; i++) {
      code.loadArg(1);
      code.checkCast(Type.getType(Object[].class));
      code.push(i);
      code.visitInsn(Opcodes.AALOAD);
      code.unbox(types[i]);
    }
    code.invokeVirtual(owner, org.objectweb.asm.commons.Method.getMethod(method));
    code.valueOf(Type.getReturnType(method));
    code.returnValue();
    code.endMethod();
    try {
      Class<?> made = MethodHandles.lookup().defineClass(out.toByteArray());
      return (BiFunction<Object, Object, Object>) made.getConstructor().newInstance();
    } catch (ReflectiveOperationException e) {
      throw new AssertionError(e);
    }
  }

  private static GeneratorAdapter start(ClassWriter out, String signature) {
    return new GeneratorAdapter(
        Opcodes.ACC_PUBLIC, org.objectweb.asm.commons.Method.getMethod(signature), null, null, out);
  }
}
