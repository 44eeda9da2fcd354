package io.libxac;

/**
 * What {@link Store#verify} found in a file that has no damaged page.
 *
 * @param changedPages how many pages were last written by another program, while the store was
 *     closed
 * @param uncheckedPages how many pages had no checksum yet
 */
public record Verification(long changedPages, long uncheckedPages) {}
