/**
 * One node's copy of the store, and how entries change it. It knows nothing of Ratis, and is not
 * part of the API.
 */
@NullMarked
package io.libxac.replica.state;

import org.jspecify.annotations.NullMarked;
