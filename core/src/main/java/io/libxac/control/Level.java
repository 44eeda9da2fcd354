package io.libxac.control;

/** The engine's copy of {@code Durability}. It has the same names in the same order. */
public enum Level {
  DURABLE,
  DEFERRED,
  NONDURABLE;

  public boolean isLogged() {
    return this != NONDURABLE;
  }
}
