/**
 * What a store asks of the replica module when it is a node of a cluster. No other module sees this
 * package, and it may change in any release.
 */
@NullMarked
package io.libxac.replication;

import org.jspecify.annotations.NullMarked;
