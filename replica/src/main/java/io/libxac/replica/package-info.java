/** A store that several machines keep together. Start at {@link io.libxac.replica.Node}. */
@NullMarked
package io.libxac.replica;

import org.jspecify.annotations.NullMarked;
