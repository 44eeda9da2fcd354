/** The checksums of the pages of data files, which are kept in a file beside each of them. */
@NullMarked
package io.libxac.checksums;

import org.jspecify.annotations.NullMarked;
