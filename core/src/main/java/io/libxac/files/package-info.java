/** Pages, the data files, and the disk under them. Everything else in the engine builds on this. */
@NullMarked
package io.libxac.files;

import org.jspecify.annotations.NullMarked;
