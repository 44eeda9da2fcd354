/**
 * What the replica module asks of a store. No other module sees this package, and it may change in
 * any release.
 */
@NullMarked
package io.libxac.nodes;

import org.jspecify.annotations.NullMarked;
