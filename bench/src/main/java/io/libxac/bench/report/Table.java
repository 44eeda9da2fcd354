package io.libxac.bench.report;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.commons.math3.stat.descriptive.DescriptiveStatistics;

/** Figures by row and column. A cell keeps every sample, and shows their median. */
public final class Table {
  final String name;
  final String caption;
  final Set<String> columns = new LinkedHashSet<>();
  final Map<String, Map<String, DescriptiveStatistics>> rows = new LinkedHashMap<>();
  final List<String> barColumns = new ArrayList<>();
  String lineUnit = "";

  Table(String name, String caption) {
    this.name = name;
    this.caption = caption;
  }

  /** Asks for a bar chart of each of these columns. */
  public Table withBars(String... charted) {
    barColumns.addAll(List.of(charted));
    return this;
  }

  /** Asks for a chart with a line for each row, over columns that are counts of pages. */
  public Table withLines(String unit) {
    lineUnit = unit;
    return this;
  }

  public List<String> rows() {
    return List.copyOf(rows.keySet());
  }

  public void add(String row, String column, double sample) {
    columns.add(column);
    rows.computeIfAbsent(row, absent -> new LinkedHashMap<>())
        .computeIfAbsent(column, absent -> new DescriptiveStatistics())
        .addValue(sample);
  }

  /** NaN if the cell is empty. */
  public double median(String row, String column) {
    return samples(row, column).getPercentile(50);
  }

  /** The largest sample in a column; NaN if there is none. */
  public double max(String column) {
    return rows.keySet().stream()
        .mapToDouble(row -> samples(row, column).getMax())
        .filter(value -> !Double.isNaN(value))
        .max()
        .orElse(Double.NaN);
  }

  DescriptiveStatistics samples(String row, String column) {
    return rows.getOrDefault(row, Map.of()).getOrDefault(column, new DescriptiveStatistics());
  }

  /** The header and the medians, then the count and range of the first column's samples. */
  Grid grid() {
    List<String> header = new ArrayList<>(List.of(name));
    header.addAll(columns);
    boolean spread = lineUnit.isEmpty();
    if (spread) {
      header.addAll(List.of("runs", "range of first column"));
    }
    Grid grid = new Grid(header, 1);
    for (String row : rows.keySet()) {
      List<String> cells = new ArrayList<>(List.of(row));
      columns.forEach(column -> cells.add(Grid.number(median(row, column))));
      if (spread) {
        DescriptiveStatistics first = samples(row, header.get(1));
        String range = Grid.number(first.getMin()) + " to " + Grid.number(first.getMax());
        cells.addAll(List.of(Long.toString(first.getN()), first.getN() > 1 ? range : ""));
      }
      grid.add(cells);
    }
    return grid;
  }
}
