/** Everything that touches Apache Ratis. Not part of the API. */
@NullMarked
package io.libxac.replica.raft;

import org.jspecify.annotations.NullMarked;
