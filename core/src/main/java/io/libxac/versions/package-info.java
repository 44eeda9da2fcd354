/** Finds, installs and frees the committed versions of pages, which live in the pool. */
@NullMarked
package io.libxac.versions;

import org.jspecify.annotations.NullMarked;
