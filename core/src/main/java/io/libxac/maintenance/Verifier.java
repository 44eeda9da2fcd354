package io.libxac.maintenance;

import io.libxac.Verification;
import io.libxac.XacException;
import io.libxac.checksums.PageChecker;
import io.libxac.checksums.PageReader;
import io.libxac.engine.Session;
import io.libxac.files.DataFile;
import io.libxac.files.Pages;

/** Checks a data file against its checksums, while writers carry on. */
public final class Verifier {
  private Verifier() {}

  /** Checks every page that is in the file, and takes the checksums that are missing if it can. */
  public static Verification verify(Session session, DataFile file) {
    session.requireReadable();
    PageChecker checker = session.files.newChecker(file);
    int pages = Pages.count(session.shared.files.length(file.id()));
    boolean learns = !session.readOnly;
    for (int page = checker.nextUsedPage(0); page < pages; ) {
      session.lifetime.check();
      int end = Math.min(page + PageReader.BATCH_PAGES, pages);
      checker.read(page, end - page);
      try {
        if (learns && checker.lacksSums()) {
          session.checkpointer.learn(file.id(), page, end);
        } else if (learns && checker.hasPendingPages()) {
          // A running checkpoint explains the marks. Otherwise a power cut may have left them.
          session.checkpointer.learnUnlessBusy(file.id(), page, end);
        }
      } catch (XacException cannotWrite) {
        session.lifetime.mishaps().report("taking checksums", cannotWrite);
        learns = false;
      }
      page = checker.nextUsedPage(end);
    }
    return new Verification(checker.changedPages(), checker.unknownPages());
  }
}
