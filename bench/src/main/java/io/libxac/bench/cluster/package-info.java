/** A replicated store beside bare Ratis, and how long it takes to get over a leader's death. */
@NullMarked
package io.libxac.bench.cluster;

import org.jspecify.annotations.NullMarked;
