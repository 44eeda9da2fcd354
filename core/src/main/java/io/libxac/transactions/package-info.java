/**
 * A transaction's life, and the commit. Start at {@link io.libxac.transactions.KernelTransaction}.
 */
@NullMarked
package io.libxac.transactions;

import org.jspecify.annotations.NullMarked;
