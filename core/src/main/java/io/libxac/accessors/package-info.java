/** The kinds of {@link io.libxac.Memory}: checked access in a transaction, and a plain file. */
@NullMarked
package io.libxac.accessors;

import org.jspecify.annotations.NullMarked;
