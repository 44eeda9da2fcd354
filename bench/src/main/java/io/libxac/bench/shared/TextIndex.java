package io.libxac.bench.shared;

import io.libxac.Region;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.TextField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.index.SerialMergeScheduler;
import org.apache.lucene.index.Term;
import org.apache.lucene.search.BooleanClause;
import org.apache.lucene.search.BooleanQuery;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.search.TermQuery;
import org.apache.lucene.store.Directory;
import org.jspecify.annotations.Nullable;

/** A Lucene index with a reader that is kept open. It runs on any directory. */
public final class TextIndex {
  private final Directory directory;
  private final Runnable afterChange;
  private @Nullable IndexSearcher searcher;

  TextIndex(Directory directory, Runnable afterChange) throws IOException {
    this.directory = directory;
    this.afterChange = afterChange;
    if (DirectoryReader.indexExists(directory)) {
      reopen();
    } else {
      add(List.of());
    }
  }

  /** The builder of a shared index. */
  public static TextIndex in(Region region) throws IOException {
    HeapDirectory directory = new HeapDirectory(region);
    return new TextIndex(directory, directory::save);
  }

  /** Adds documents, and commits. */
  public void add(List<String> texts) throws IOException {
    try (IndexWriter writer =
        new IndexWriter(
            directory, new IndexWriterConfig().setMergeScheduler(new SerialMergeScheduler()))) {
      for (String text : texts) {
        writer.addDocument(List.of(new TextField("text", text, Field.Store.NO)));
      }
    }
    reopen();
    afterChange.run();
  }

  private void reopen() throws IOException {
    if (searcher != null) {
      searcher.getIndexReader().close();
    }
    searcher = new IndexSearcher(DirectoryReader.open(directory));
    searcher.setQueryCache(null);
  }

  /**
   * Finds the ten best documents that have all the words, and returns how many have them, up to
   * about 1,000.
   */
  public long search(String... words) throws IOException {
    BooleanQuery.Builder query = new BooleanQuery.Builder();
    for (String word : words) {
      query.add(new TermQuery(new Term("text", word)), BooleanClause.Occur.MUST);
    }
    return Objects.requireNonNull(searcher).search(query.build(), 10).totalHits.value;
  }

  public int size() {
    return Objects.requireNonNull(searcher).getIndexReader().numDocs();
  }
}
