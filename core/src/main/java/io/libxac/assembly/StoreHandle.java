package io.libxac.assembly;

/** The library's side of a {@code Store}. Only this package can see into it. */
public abstract class StoreHandle {
  protected final OpenStore open;

  protected StoreHandle(OpenStore open) {
    this.open = open;
  }
}
