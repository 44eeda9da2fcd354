/**
 * One transaction's private side: its snapshot, the pages that it has touched, and its copies of
 * them.
 */
@NullMarked
package io.libxac.workspace;

import org.jspecify.annotations.NullMarked;
