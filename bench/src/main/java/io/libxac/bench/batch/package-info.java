/** Batches, loads, scans and long durable runs, on the B+-tree and on LMDB in one JVM. */
@NullMarked
package io.libxac.bench.batch;

import org.jspecify.annotations.NullMarked;
