package io.libxac.control;

/** The engine's side of {@code Durability}, with the same names in the same order. */
public enum Level {
  DURABLE,
  DEFERRED,
  NONDURABLE;

  public boolean isLogged() {
    return this != NONDURABLE;
  }
}
