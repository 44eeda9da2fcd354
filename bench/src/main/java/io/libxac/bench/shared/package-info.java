/** Shared structures: a plain hash table, and two libraries that know nothing of transactions. */
@NullMarked
package io.libxac.bench.shared;

import org.jspecify.annotations.NullMarked;
