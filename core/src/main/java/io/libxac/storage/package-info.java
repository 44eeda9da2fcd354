/**
 * The catalogue, and the data files that it lists: adding them, opening them and noticing their
 * loss.
 */
@NullMarked
package io.libxac.storage;

import org.jspecify.annotations.NullMarked;
