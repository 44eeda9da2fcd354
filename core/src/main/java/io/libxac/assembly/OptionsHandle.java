package io.libxac.assembly;

import java.util.function.Consumer;

/** The library's side of {@code Options}. Only this package can see into it. */
public abstract class OptionsHandle {
  protected final StoreSettings settings;

  protected OptionsHandle(StoreSettings settings) {
    this.settings = settings;
  }

  /** A copy with a change. */
  protected abstract OptionsHandle with(Consumer<StoreSettings> change);
}
