/** Opens and closes a store, and runs its background threads. */
@NullMarked
package io.libxac.engine;

import org.jspecify.annotations.NullMarked;
