/** System calls and the page-fault handler. Nothing here is for use outside LIBXAC. */
@SuppressWarnings("module") // The core module is built later.
module io.libxac.shim {
  requires com.sun.jna;
  requires java.logging; // JNA needs it, and as an automatic module cannot say so.
  requires static org.jspecify;

  exports io.libxac.shim to
      io.libxac;
}
