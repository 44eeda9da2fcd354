/** Transaction identifiers, and the file that records their outcomes. */
@NullMarked
package io.libxac.identifiers;

import org.jspecify.annotations.NullMarked;
