module app {
  requires io.libxac.btree;
}
