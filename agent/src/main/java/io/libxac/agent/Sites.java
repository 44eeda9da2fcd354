package io.libxac.agent;

import java.nio.Buffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.Label;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;
import org.objectweb.asm.commons.GeneratorAdapter;
import org.objectweb.asm.commons.Method;

/**
 * Gives each place that gets or puts one value in a buffer a door of its own.
 *
 * <p>The JIT compiler keeps one profile for each branch. In a door that all callers shared, one
 * window would leave a call in every loop over any buffer. A door that has never met a window is
 * only a test of the buffer's address, which the compiler takes out of the loop.
 *
 * <p>The doors of one class make up a new class in {@code java.nio}, which nearly every class
 * loader can see. The caller keeps its members, and the length of its code.
 */
final class Sites {
  /** Doors are never unloaded, so a program that keeps generating classes must not add for ever. */
  private static final int MAX_DOORS = Integer.getInteger("libxac.test.maxDoors", 65_536);

  private static final Type BUFFER = Type.getType(Buffer.class);
  private static final List<String> ELEMENTS =
      List.of("Byte", "Char", "Short", "Int", "Long", "Float", "Double");
  private static final String ELEMENT_CODES = "BCSIJFD";
  private static final List<Integer> SHIFTS = List.of(0, 1, 1, 2, 3, 2, 3);
  private static final String MAPPED = "java/nio/MappedByteBuffer";
  private static final List<String> OWNERS = new ArrayList<>();

  static {
    for (String element : ELEMENTS) {
      OWNERS.add("java/nio/" + element + "Buffer");
    }
  }

  /** A call of an accessor. An index counts in units of {@code 1 << indexShift} bytes. */
  record Site(String owner, Method method, Type value, int indexShift, boolean isAbsolute) {
    boolean isStore() {
      return method.getName().startsWith("put");
    }

    Method door(int number) {
      return new Method(
          method.getName() + number, "(L" + owner + ";" + method.getDescriptor().substring(1));
    }
  }

  private final Type segmentType;
  private final AtomicInteger doors = new AtomicInteger();

  /** So that a class which is deployed again gets the doors that it had. */
  private final Map<String, String> defined = new ConcurrentHashMap<>();

  Sites() throws ReflectiveOperationException {
    segmentType = Type.getType(Buffer.class.getDeclaredField("segment").getType());
    if (Buffer.class.getDeclaredField("address").getType() != long.class) {
      throw new NoSuchFieldException("Buffer.address");
    }
  }

  static boolean isBuffer(String name) {
    return OWNERS.contains(name);
  }

  /** Whether the text of a class file names any kind of buffer. */
  static boolean mayOccurIn(String text) {
    for (int at = text.indexOf("java/nio/"); at >= 0; at = text.indexOf("java/nio/", at + 1)) {
      for (String owner : OWNERS) {
        if (text.startsWith(owner, at) || text.startsWith(MAPPED, at)) {
          return true;
        }
      }
    }
    return false;
  }

  /** The site that a virtual call is, or null. */
  static @Nullable Site siteOf(String owner, String name, String descriptor) {
    int element = owner.equals(MAPPED) ? 0 : OWNERS.indexOf(owner);
    boolean store = name.startsWith("put");
    if (element < 0 || !(store || name.startsWith("get"))) {
      return null;
    }
    int kind = name.length() == 3 ? element : ELEMENTS.indexOf(name.substring(3));
    if (kind < 0) {
      return null;
    }
    String code = ELEMENT_CODES.substring(kind, kind + 1);
    String rest = store ? code + ")L" + OWNERS.get(element) + ";" : ")" + code;
    boolean absolute = descriptor.equals("(I" + rest);
    return absolute || descriptor.equals("(" + rest)
        ? new Site(
            owner, new Method(name, descriptor), Type.getType(code), SHIFTS.get(element), absolute)
        : null;
  }

  /** The name of the class that has a door for each of a caller's sites, or null at the limit. */
  @Nullable String doorsFor(String caller, List<Site> sites) throws ReflectiveOperationException {
    StringBuilder key = new StringBuilder(caller);
    for (Site site : sites) {
      key.append(site.owner).append(site.method);
    }
    String known = defined.get(key.toString());
    if (known != null) {
      return known;
    }
    int count = doors.get() > MAX_DOORS ? Integer.MAX_VALUE : doors.addAndGet(sites.size());
    if (count > MAX_DOORS) {
      Agent.standBack("in classes loaded from now on, as it has hooked " + MAX_DOORS + " calls");
      return null;
    }
    String name = "java/nio/LibxacSites" + count;
    ClassWriter out = Doors.newClass(name);
    for (int number = 0; number < sites.size(); number++) {
      addDoor(out, sites.get(number), number);
    }
    Doors.defineInJdk(name, out.toByteArray());
    defined.put(key.toString(), name);
    return name;
  }

  /** Whatever the hook declines, a bad index included, is left to the original call. */
  private void addDoor(ClassWriter out, Site site, int number) {
    Type owner = Type.getObjectType(site.owner);
    int length = 1 << SHIFTS.get(ELEMENT_CODES.indexOf(site.value.getDescriptor()));
    GeneratorAdapter code = Doors.newDoor(out, site.door(number));
    Label plain = new Label();
    int hook = code.newLocal(Doors.HOOK_TYPE);
    code.loadArg(0);
    code.ifNull(plain);
    code.loadArg(0);
    code.getField(BUFFER, "address", Type.LONG_TYPE);
    code.invokeStatic(Doors.HOOK_TYPE, new Method("at", "(J)" + Doors.HOOK_TYPE.getDescriptor()));
    code.storeLocal(hook);
    code.loadLocal(hook);
    code.ifNull(plain);
    code.loadArg(0);
    code.getField(BUFFER, "segment", segmentType); // Only the JDK can check a segment's lifetime.
    code.ifNonNull(plain);

    code.loadLocal(hook);
    code.loadArg(0);
    code.loadArg(0);
    code.getField(BUFFER, "address", Type.LONG_TYPE);
    if (site.isAbsolute) {
      code.loadArg(1);
    } else {
      code.push(0);
    }
    code.push(!site.isAbsolute);
    code.push(site.indexShift);
    code.push(length);
    code.loadArg(0);
    code.invokeVirtual(owner, new Method("order", "()Ljava/nio/ByteOrder;"));
    String arguments = "(Ljava/nio/Buffer;JIZIILjava/nio/ByteOrder;";
    if (site.isStore()) {
      code.loadArg(site.isAbsolute ? 2 : 1);
      Doors.toBits(code, site.value);
      code.invokeVirtual(Doors.HOOK_TYPE, new Method("storeIn", arguments + "J)Z"));
      code.ifZCmp(GeneratorAdapter.EQ, plain);
      code.loadArg(0);
    } else {
      code.invokeVirtual(Doors.HOOK_TYPE, new Method("loadIn", arguments + ")Z"));
      code.ifZCmp(GeneratorAdapter.EQ, plain);
      code.loadLocal(hook);
      code.getField(Doors.HOOK_TYPE, "value", Type.LONG_TYPE);
      Doors.fromBits(code, site.value);
    }
    code.returnValue();

    code.mark(plain);
    code.loadArgs();
    code.visitMethodInsn(
        Opcodes.INVOKEVIRTUAL,
        site.owner,
        site.method.getName(),
        site.method.getDescriptor(),
        false);
    code.returnValue();
    code.endMethod();
  }
}
