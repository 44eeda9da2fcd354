package io.libxac.fuzz;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.PlainFile;
import io.libxac.btree.BTree;
import io.libxac.cli.Run;
import io.libxac.testing.FolderTrees;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** {@code xac load}. It makes a valid tree, or names the bad line and makes nothing. */
final class DumpTarget implements Target {
  private static final int BAD_INPUT = 2;

  private final Path root;

  DumpTarget(Path folder) {
    root = folder.resolve("load");
  }

  @Override
  public List<byte[]> validInputs() {
    String print =
        "VERSION=3\nformat=print\ntype=btree\nmapsize=1048576\nintegerkey=1\nHEADER=END\n"
            + " key\n a\\\\b\\00é\n \n \nDATA=END\n";
    String hex =
        "VERSION=2\r\nformat=bytevalue\r\ntype=recno\r\nkeys=1\r\nduplicates=0\r\nHEADER=END\r\n"
            + " 00ff\r\n 6162\r\nDATA=END\r\n\r\n";
    String environment =
        "format=bytevalue\nmapsize=1\nmaxreaders=1\nHEADER=END\n 61\n "
            + "00".repeat(40)
            + "ff".repeat(8)
            + "\nDATA=END\ndatabase=a\nmapsize=1\nHEADER=END\nDATA=END\n"
            + "database=\\c3\\a9\nHEADER=END\n 6b\n 76\nDATA=END\n";
    return List.of(
        environment.getBytes(UTF_8),
        print.getBytes(UTF_8),
        print.getBytes(UTF_16),
        ("\ufeff" + hex).getBytes(UTF_8),
        ("HEADER=END\n " + "6b".repeat(1024) + "\n 76\nDATA=END\n").getBytes(UTF_8));
  }

  @Override
  public boolean run(byte[] input) throws IOException {
    FolderTrees.delete(root);
    Path tree = Files.createDirectory(root).resolve("tree");
    String flag = new String(input, UTF_8).contains("database") ? "--all" : "--";
    Run run = Run.run(input, false, "load", flag, root.resolve("store"), tree);
    Trial.require(!run.err().contains("\tat "), run.err());
    Trial.require(
        run.err().chars().allMatch(c -> c >= ' ' || c == '\n'),
        "control characters reach the terminal");
    if (run.code() != 0) {
      Trial.require(run.code() == BAD_INPUT && run.err().contains("xac: line "), run.toString());
      Trial.require(FolderTrees.files(root).isEmpty(), "a refused load made files");
      return false;
    }
    long loaded = Long.parseLong(run.out().split(" ")[1]);
    try (PlainFile file = PlainFile.open(tree, 0)) {
      BTree.open(file).verify();
      long count = BTree.open(file).count();
      for (String name : BTree.open(file).names()) {
        count += BTree.open(file).named(name).count();
      }
      Trial.require(count <= loaded && (count == 0) == (loaded == 0), "the count is wrong");
    }
    return true;
  }
}
