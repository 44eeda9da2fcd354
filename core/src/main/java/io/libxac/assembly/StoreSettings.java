package io.libxac.assembly;

import io.libxac.WindowMode;
import io.libxac.engine.Settings;
import io.libxac.replication.Replicator;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** All of {@code Options}: the kernel's settings, and those of the features. */
public final class StoreSettings extends Settings {
  public WindowMode windowMode = WindowMode.WARM;

  /** Whether this is the store through which a node applies its cluster's commits. */
  public boolean appliesCommits;

  /** What orders the commits, if this is the store that a node gives to programs. */
  public @Nullable Replicator replicator;

  /** A copy with a change. */
  public StoreSettings with(Consumer<StoreSettings> change) {
    try {
      StoreSettings copy = (StoreSettings) clone();
      change.accept(copy);
      return copy;
    } catch (CloneNotSupportedException impossible) {
      throw new AssertionError(impossible);
    }
  }

  /** What options hold. */
  public static StoreSettings of(OptionsHandle options) {
    return options.settings;
  }

  /** Options with a change that the public API has no method for. */
  public static OptionsHandle change(OptionsHandle options, Consumer<StoreSettings> change) {
    return options.with(change);
  }

  /** The defaults, for a store that must exist. */
  public static StoreSettings ofExisting() {
    return new StoreSettings().with(settings -> settings.create = false);
  }
}
