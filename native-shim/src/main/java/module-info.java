/** System calls and the page-fault handler. Nothing here is for use outside LIBXAC. */
module io.libxac.shim {
  requires static org.jspecify;

  exports io.libxac.shim to
      io.libxac;
}
