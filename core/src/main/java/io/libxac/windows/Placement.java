package io.libxac.windows;

/**
 * What a shared structure asks of its window.
 *
 * @param address where the file's first byte has to be, or 0 for anywhere
 * @param reachBytes how many addresses to take there
 * @param residentBytes the most memory to keep in copies of pages that have been written
 */
public record Placement(long address, long reachBytes, long residentBytes) {}
