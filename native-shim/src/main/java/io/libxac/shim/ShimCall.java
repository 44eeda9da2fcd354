package io.libxac.shim;

import com.sun.jna.Function;
import com.sun.jna.NativeLibrary;
import java.util.Locale;

/**
 * The functions of our C library that JNA calls: {@code RANGE_RESERVE} is {@code
 * xac_range_reserve}. The C files document them. Each takes integers and addresses, and returns an
 * {@code int64_t}.
 */
public enum ShimCall {
  BUS_ERROR_FLAG,
  GUARD_RANGE,
  UNGUARD_RANGE,
  MAP_ZEROS,
  EMPTY,
  MISUSE_FLAGS,
  THREAD_STATE,
  REMOVE_SCRATCH,
  BUDGET_LIMIT,
  BUDGET_USED,
  RANGE_RESERVE,
  RANGE_ADDRESS,
  RANGE_RELEASE,
  WINDOW_OPEN,
  WINDOW_GIVE_UP;

  private static final Function[] FUNCTIONS = new Function[values().length];

  static void findAll(NativeLibrary library) {
    for (ShimCall call : values()) {
      FUNCTIONS[call.ordinal()] =
          library.getFunction("xac_".concat(call.name().toLowerCase(Locale.ROOT)));
    }
  }

  /** Needs {@link Shim#load}. */
  public long call(long... arguments) {
    Object[] boxed = new Object[arguments.length];
    for (int i = 0; i < boxed.length; i++) {
      boxed[i] = arguments[i];
    }
    return FUNCTIONS[ordinal()].invokeLong(boxed);
  }
}
