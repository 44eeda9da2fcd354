/** What nodes put in the Raft log, and what they are told of it. Not part of the API. */
@NullMarked
package io.libxac.replica.entries;

import org.jspecify.annotations.NullMarked;
