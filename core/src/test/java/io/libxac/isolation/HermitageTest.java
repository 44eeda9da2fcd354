package io.libxac.isolation;

import static org.assertj.core.api.Assertions.assertThat;

import io.libxac.Transaction;
import io.libxac.fixtures.StoreFixture;
import io.libxac.fixtures.Way;
import java.util.List;
import java.util.function.LongPredicate;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** The ten anomalies of Kleppmann's Hermitage suite. A row is a page, and 0 means no row. */
@ParameterizedClass
@EnumSource(Way.class)
class HermitageTest extends StoreFixture {
  @Parameter Way way;
  private Transaction t1;
  private Transaction t2;
  private Transaction t3;

  @BeforeEach
  void twoRows() {
    open();
    put(PAGE, 10);
    put(2 * PAGE, 20);
    t1 = store.begin();
    t2 = store.begin();
    t3 = store.begin();
  }

  @AfterEach
  void rollBack() {
    List.of(t1, t2, t3).forEach(Transaction::close);
  }

  private long read(Transaction tx, long row) {
    return way.of(tx, file).getLong(row * PAGE);
  }

  private void write(Transaction tx, long row, long value) {
    way.of(tx, file).putLong(row * PAGE, value);
  }

  private List<Long> select(Transaction tx, LongPredicate where) {
    return LongStream.rangeClosed(1, 4)
        .map(row -> read(tx, row))
        .filter(value -> value != 0 && where.test(value))
        .boxed()
        .toList();
  }

  private List<Long> table() {
    return store.query(tx -> select(tx, value -> true));
  }

  @Test
  void g0WriteCycles() {
    write(t1, 1, 11);
    write(t2, 1, 12);
    write(t1, 2, 21);
    t1.commit();
    write(t2, 2, 22);
    assertThat(commits(t2)).isFalse();
    assertThat(table()).containsExactly(11L, 21L);
  }

  @Test
  void g1aAbortedReads() {
    write(t1, 1, 101);
    assertThat(read(t2, 1)).isEqualTo(10);
    t1.close();
    assertThat(read(t2, 1)).isEqualTo(10);
    t2.commit();
    assertThat(table()).containsExactly(10L, 20L);
  }

  @Test
  void g1bIntermediateReads() {
    write(t1, 1, 101);
    assertThat(read(t2, 1)).isEqualTo(10);
    write(t1, 1, 11);
    t1.commit();
    assertThat(read(t2, 1)).isEqualTo(10);
  }

  @Test
  void g1cCircularInformationFlow() {
    write(t1, 1, 11);
    write(t2, 2, 22);
    assertThat(read(t1, 2)).isEqualTo(20);
    assertThat(read(t2, 1)).isEqualTo(10);
    t1.commit();
    assertThat(commits(t2)).isFalse();
  }

  @Test
  void otvObservedTransactionVanishes() {
    write(t1, 1, 11);
    write(t1, 2, 19);
    t1.commit();
    write(t2, 1, 12);
    assertThat(read(t3, 1)).isEqualTo(11);
    write(t2, 2, 18);
    t2.commit();
    assertThat(read(t3, 2)).isEqualTo(19);
    assertThat(read(t3, 1)).isEqualTo(11);
  }

  @Test
  void pmpPredicateManyPreceders() {
    assertThat(select(t1, value -> value == 30)).isEmpty();
    write(t2, 3, 30);
    t2.commit();
    assertThat(select(t1, value -> value % 3 == 0)).isEmpty();
  }

  @Test
  void p4LostUpdate() {
    write(t1, 1, read(t1, 1) + 1);
    write(t2, 1, read(t2, 1) + 1);
    t1.commit();
    assertThat(commits(t2)).isFalse();
    assertThat(table()).containsExactly(11L, 20L);
  }

  @Test
  void gsingleReadSkew() {
    assertThat(read(t1, 1)).isEqualTo(10);
    write(t2, 1, 12);
    write(t2, 2, 18);
    t2.commit();
    assertThat(read(t1, 2)).isEqualTo(20);
    write(t1, 4, 30);
    assertThat(commits(t1)).isFalse();
  }

  @Test
  void g2ItemWriteSkew() {
    write(t1, 1, read(t1, 1) + read(t1, 2));
    write(t2, 2, read(t2, 1) + read(t2, 2));
    t1.commit();
    assertThat(commits(t2)).isFalse();
    assertThat(table()).containsExactly(30L, 20L);
  }

  @Test
  void g2AntiDependencyCycles() {
    assertThat(select(t1, value -> value % 3 == 0)).isEmpty();
    assertThat(select(t2, value -> value % 3 == 0)).isEmpty();
    write(t1, 3, 30);
    write(t2, 4, 42);
    t1.commit();
    assertThat(commits(t2)).isFalse();
    assertThat(table()).containsExactly(10L, 20L, 30L);
  }
}
