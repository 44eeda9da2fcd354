package io.libxac.windows;

import io.libxac.linux.Syscalls;
import io.libxac.shim.ShimCall;

/**
 * What the windows of this process may hold together. budget.c keeps the accounts. In the order of
 * its {@code enum resource}.
 */
enum Budget {
  WINDOWS,

  /** The reach of the open windows, in bytes. */
  ADDRESSES;

  long limit() {
    return Syscalls.check(ShimCall.BUDGET_LIMIT.call(ordinal()), "install", "the fault handler");
  }

  long spare() {
    return limit() - ShimCall.BUDGET_USED.call(ordinal());
  }
}
