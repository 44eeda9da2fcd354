/**
 * A cache-oblivious B-tree: packed memory arrays of bounded size, each under an index in van Emde
 * Boas layout. {@link io.libxac.cobtree.CobTree} is the serial structure, and {@link
 * io.libxac.cobtree.CobTreeMap} runs it in transactions.
 */
@NullMarked
package io.libxac.cobtree;

import org.jspecify.annotations.NullMarked;
