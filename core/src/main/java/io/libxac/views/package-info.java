/**
 * A transaction's memory as a channel, or as other libraries' buffer types, so that code written
 * for them becomes transactional unchanged. {@link io.libxac.Window} says when a buffer may be
 * kept.
 */
@NullMarked
package io.libxac.views;

import org.jspecify.annotations.NullMarked;
