package io.libxac.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.CorruptStoreException;
import io.libxac.Stats;
import io.libxac.Store;
import io.libxac.btree.BTreeMap;
import io.libxac.btree.FileKind;
import io.libxac.btree.PageKeys;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A page on which updates have aborted. The components name JSON fields, which scripts rely on. */
record ContendedPage(String file, long page, long conflicts, @Nullable Keys keys) {
  /**
   * What a B+-tree keeps in the page. A null name is the unnamed map's, and a null bound is open.
   */
  record Keys(@Nullable String map, @Nullable String from, @Nullable String to) {}

  static ContendedPage of(Store store, Stats.ContendedPage page) {
    PageKeys keys = keysOf(store, page);
    return new ContendedPage(
        page.file().toString(),
        page.page(),
        page.conflicts(),
        keys == null ? null : new Keys(keys.map(), text(keys.from()), text(keys.to())));
  }

  private static @Nullable PageKeys keysOf(Store store, Stats.ContendedPage page) {
    try {
      Optional<FileKind> kind = store.read(store.map(page.file(), 0), FileKind::of);
      return kind.equals(Optional.of(FileKind.BTREE))
          ? BTreeMap.open(store, page.file()).keysOf(page.page())
          : null;
    } catch (CorruptStoreException forVerifyToReport) {
      return null;
    }
  }

  private static @Nullable String text(byte @Nullable [] key) {
    return key == null ? null : new String(Encoding.readable(key), UTF_8);
  }

  String describe() {
    String where = conflicts + " conflicts on page " + page + " of " + file;
    if (keys == null) {
      return where;
    }
    return where
        + (keys.map == null ? ", keys" : ", map " + keys.map + ", keys")
        + (keys.from == null ? " from the first" : " from \"" + keys.from + '"')
        + (keys.to == null ? " to the last" : " to before \"" + keys.to + '"');
  }
}
