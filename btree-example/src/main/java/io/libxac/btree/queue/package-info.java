/** The file of a queue: the rings of new messages, and the cells of those that have been leased. */
@NullMarked
package io.libxac.btree.queue;

import org.jspecify.annotations.NullMarked;
