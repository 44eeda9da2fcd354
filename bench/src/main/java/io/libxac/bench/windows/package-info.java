/**
 * Code that knows nothing of LIBXAC, on a window and on a bare mapping. These workloads also run on
 * release 0.1.0's jars, so they may use only that release's API.
 */
@NullMarked
package io.libxac.bench.windows;

import org.jspecify.annotations.NullMarked;
