package io.libxac.cli;

import io.libxac.CorruptStoreException;
import io.libxac.Options;
import io.libxac.Store;
import io.libxac.XacException;
import java.nio.file.Path;
import picocli.CommandLine.Parameters;

/** A command whose first argument is a store. */
@SuppressWarnings("NullAway.Init")
abstract class StoreCommand extends Subcommand {
  @Parameters(index = "0", paramLabel = "STORE", description = "The store's folder.")
  Path directory;

  /** Attaches if it can, which recovers a crashed store. Failing that, it opens it read-only. */
  final Store openToRead() {
    try {
      return Store.attach(directory);
    } catch (CorruptStoreException e) {
      throw e;
    } catch (XacException e) {
      try {
        return Store.open(directory, Options.defaults().withReadOnly(true));
      } catch (CorruptStoreException damage) {
        throw damage;
      } catch (XacException alsoRefused) {
        // A closed store that this user may read has some other fault, which only the second names.
        throw String.valueOf(e.getMessage()).contains("withReadOnly") ? alsoRefused : e;
      }
    }
  }
}
