/** ACID transactions on plain memory-mapped files. Start at {@link io.libxac.Store}. */
@SuppressWarnings("module") // The replica module is built later.
module io.libxac {
  requires transitive com.sun.jna;
  requires io.libxac.shim;
  requires org.agrona;
  requires static chronicle.bytes;
  requires static java.management;
  requires static jdk.jfr;
  requires static org.jspecify;

  exports io.libxac;
  exports io.libxac.views;
  exports io.libxac.nodes to
      io.libxac.replica;
  exports io.libxac.replication to
      io.libxac.replica;
}
