/** Pages, one data file, and the names in a store's folder. */
@NullMarked
package io.libxac.files;

import org.jspecify.annotations.NullMarked;
