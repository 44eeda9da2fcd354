/** ACID transactions on plain memory-mapped files. Start at {@link io.libxac.Store}. */
module io.libxac {
  requires io.libxac.shim;
  requires org.agrona;
  requires static chronicle.bytes;
  requires static java.management;
  requires static jdk.jfr;
  requires static org.jspecify;

  exports io.libxac;
  exports io.libxac.views;
}
