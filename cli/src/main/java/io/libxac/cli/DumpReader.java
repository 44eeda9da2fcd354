package io.libxac.cli;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.nio.charset.CharacterCodingException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads databases in the text format of mdb_dump and db_dump. Whatever is wrong with the input gets
 * an {@link IllegalArgumentException} that names the line.
 */
final class DumpReader {
  private static final int QUOTED_CHARACTERS = 40;

  private final BufferedReader lines;
  private final boolean utf16;
  private final Consumer<String> warnings;
  private final boolean keepsNames;
  private final LmdbCatalogue catalogue = new LmdbCatalogue();
  private Encoding encoding = Encoding.BYTEVALUE;
  private @Nullable String database;
  private boolean mayHaveCatalogue;
  private boolean warnedOfBackslashes;
  private boolean mayHaveBareBackslashes;
  private long lineNumber;

  /**
   * Reads the first header.
   *
   * @param keepsNames whether the input may hold several databases, whose names then matter
   */
  DumpReader(InputStream input, boolean keepsNames, Consumer<String> warnings) throws IOException {
    this.keepsNames = keepsNames;
    this.warnings = warnings;
    InputStream bytes = new BufferedInputStream(input);
    bytes.mark(3);
    String start = HexFormat.of().formatHex(bytes.readNBytes(3));
    if (!start.equals("efbbbf")) {
      bytes.reset();
    }
    utf16 = start.startsWith("fffe") || start.startsWith("feff");
    lines =
        new BufferedReader(
            new InputStreamReader(bytes, (utf16 ? UTF_16 : ISO_8859_1).newDecoder()));
    String first = readLine();
    if (first == null) {
      throw bad(
          "the input is empty"
              + (keepsNames
                  ? "; if the environment has no named database, run mdb_dump without -a"
                  : ""));
    }
    readHeader(first);
  }

  /** The name of the current database, if it has one and names are kept. */
  @Nullable String database() {
    return database;
  }

  /** The number of the last line read, from one. */
  long lineNumber() {
    return lineNumber;
  }

  private void readHeader(String first) throws IOException {
    boolean numbered = false;
    boolean hasKeys = false;
    boolean forLmdb = false;
    boolean byLmdb = false;
    String name = null;
    encoding = Encoding.BYTEVALUE;
    for (String whole = first; !whole.strip().equals("HEADER=END"); whole = require("HEADER=END")) {
      String line = whole.strip();
      if (line.isEmpty()) {
        continue;
      }
      if (!line.matches("(?s)\\w+=.*")) {
        throw bad("expected NAME=VALUE, as in the header of a dump by mdb_dump or db_dump", line);
      }
      String value = line.substring(line.indexOf('=') + 1);
      switch (line.substring(0, line.indexOf('='))) {
        case "VERSION" -> check(value.matches("[23]"), "only version 3 or 2 can be read", line);
        case "format" -> {
          check(value.matches("print|bytevalue"), "the format must be bytevalue or print", line);
          encoding = value.equals("print") ? Encoding.PRINT : Encoding.BYTEVALUE;
        }
        case "type" -> {
          check(value.matches("btree|hash|recno|queue"), "unknown type of database", line);
          numbered = value.matches("recno|queue");
        }
        case "keys" -> hasKeys = value.equals("1");
        case "duplicates", "dupsort", "dupfixed", "integerdup", "reversedup" ->
            check(value.equals("0"), "a tree holds one value a key, not duplicates", line);
        case "integerkey", "reversekey" ->
            warnings.accept(printable(line) + " is ignored: keys will sort as unsigned bytes");
        case "mapsize" -> forLmdb = true;
        case "maxreaders" -> byLmdb = true;
        case "database" -> name = whole.substring(whole.indexOf('=') + 1);
        default -> {} // Page sizes and the like mean nothing here.
      }
    }
    if (numbered && !hasKeys) {
      throw bad("these records have no keys; dump them again with db_dump -k");
    }
    mayHaveBareBackslashes = forLmdb && !warnedOfBackslashes;
    mayHaveCatalogue = byLmdb && name == null;
    database = keepsNames && name != null ? decodeName(name, forLmdb) : null;
  }

  /** LMDB's tools write a name as it is, and Berkeley DB's escape it. */
  private String decodeName(String text, boolean raw) {
    try {
      byte[] bytes = raw ? text.getBytes(ISO_8859_1) : Encoding.PRINT.decode(text);
      if (!isUtf8(new String(bytes, ISO_8859_1))) {
        throw new IllegalArgumentException("the name of a database must be UTF-8");
      }
      catalogue.noteDatabase(bytes);
      return TreeFile.checkName(new String(bytes, UTF_8));
    } catch (IllegalArgumentException e) {
      throw bad(String.valueOf(e.getMessage()), text);
    }
  }

  /** The next entry, or null once the current database has ended. */
  Map.@Nullable Entry<byte[], byte[]> nextEntry() throws IOException {
    while (true) {
      String line = require("DATA=END");
      if (line.stripTrailing().equals("DATA=END")) {
        return null;
      }
      byte[] key = checkKey(decode(line));
      line = require("the last key's value");
      check(!line.startsWith("DATA=END"), "the last key has no value", line);
      byte[] value = decode(line);
      if (!mayHaveCatalogue || !catalogue.noteIfRecord(key, value, lineNumber - 1)) {
        return Map.entry(key, value);
      }
    }
  }

  private byte[] checkKey(byte[] key) {
    try {
      return TreeFile.checkKey(key);
    } catch (IllegalArgumentException e) {
      throw bad(String.valueOf(e.getMessage()));
    }
  }

  /** After a database's last entry: reads the next header, or returns false at the input's end. */
  boolean nextDatabase() throws IOException {
    for (String rest = readLine(); rest != null; rest = readLine()) {
      if (!rest.isBlank()) {
        check(keepsNames, "more follows DATA=END; to load several databases, use load -a", rest);
        readHeader(rest);
        return true;
      }
    }
    catalogue.checkAllWereDumped();
    return false;
  }

  private byte[] decode(String line) {
    check(line.startsWith(" "), "a key or value, even an empty one, starts with a space", line);
    if (mayHaveBareBackslashes && line.contains("\\")) {
      mayHaveBareBackslashes = false;
      warnedOfBackslashes = true;
      warnings.accept(
          "some versions of mdb_dump -p do not escape backslashes; if the data has any, dump it"
              + " without -p");
    }
    if (encoding == Encoding.PRINT) {
      // The tools escape all but ASCII, so an editor wrote these, in a code page that is unknown.
      check(
          isUtf8(line),
          "not UTF-8; save the file as UTF-8, or write such bytes as \\e9 and the like",
          line);
    }
    try {
      return encoding.decode(line.substring(1));
    } catch (IllegalArgumentException e) {
      throw bad(String.valueOf(e.getMessage()), line);
    }
  }

  private static boolean isUtf8(String line) {
    byte[] bytes = line.getBytes(ISO_8859_1);
    return Arrays.equals(bytes, new String(bytes, UTF_8).getBytes(UTF_8));
  }

  private String require(String awaited) throws IOException {
    String line = readLine();
    if (line == null) {
      throw bad("the input ends before " + awaited);
    }
    return line;
  }

  /** A line with one character for each byte. UTF-16 text is taken to stand for its UTF-8. */
  private @Nullable String readLine() throws IOException {
    lineNumber++;
    try {
      String line = lines.readLine();
      return line != null && utf16 ? new String(line.getBytes(UTF_8), ISO_8859_1) : line;
    } catch (CharacterCodingException e) {
      throw bad("from about here on the input is not valid UTF-16");
    } catch (OutOfMemoryError e) {
      throw bad("too long for Java's heap");
    }
  }

  private void check(boolean holds, String otherwise, String line) {
    if (!holds) {
      throw bad(otherwise, line);
    }
  }

  private IllegalArgumentException bad(String reason, String line) {
    return bad(reason + ": \"" + printable(line) + "\"");
  }

  /** The start of a line, with nothing in it that a terminal would act on. */
  static String printable(String line) {
    String start = line.substring(0, Math.min(line.length(), QUOTED_CHARACTERS));
    return start.replaceAll("[^ -~]", "?") + (start.length() < line.length() ? "..." : "");
  }

  private IllegalArgumentException bad(String reason) {
    return new IllegalArgumentException("line " + lineNumber + ": " + reason);
  }
}
