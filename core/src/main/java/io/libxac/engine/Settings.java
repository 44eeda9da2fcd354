package io.libxac.engine;

import io.libxac.control.Level;
import io.libxac.files.Disk;
import org.jspecify.annotations.Nullable;

/**
 * How to open a store. The level and the policy count only for the first process; later ones take
 * those that they find.
 *
 * @param policy an ordinal of {@code ConflictPolicy}
 * @param readAhead null to decide by whether the data fits in memory
 */
public record Settings(
    Disk disk,
    boolean create,
    Level level,
    int policy,
    long checkpointLogBytes,
    boolean networkAllowed,
    boolean suspectAccepted,
    boolean readOnly,
    boolean checksFirstReads,
    @Nullable Boolean readAhead) {}
