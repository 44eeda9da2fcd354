/**
 * The control file: the shared memory through which a store's processes agree.
 *
 * <p>{@code Layout} divides it into regions. Each region has one owner in this package, which
 * offers named operations and says who may call them. No other class touches the region's words.
 * {@link io.libxac.control.SharedState} holds one of each owner.
 */
@NullMarked
package io.libxac.control;

import org.jspecify.annotations.NullMarked;
