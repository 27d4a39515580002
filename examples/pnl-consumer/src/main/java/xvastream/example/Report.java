package xvastream.example;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.toList;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.List;
import java.util.TreeMap;

/** The P&L table. The adjustments are signed, so P&L is npv + total. */
final class Report {
    private static final List<String> COLUMNS = List.of("npv", "cva", "fva", "mva");

    private Report() { }

    static void print(Calculation calculation, String tradeId) {
        JsonNode xva = calculation.xva();
        System.out.printf("%s on %s, seq %d, in %s%n%-24s", xva.path("netting_set").asText(),
                xva.path("as_of").asText(), xva.path("seq").asLong(), xva.path("currency").asText(), "");
        COLUMNS.forEach(column -> System.out.printf(" %16s", column));
        System.out.printf(" %16s%n", "P&L");
        calculation.rows().stream()
                .collect(groupingBy(row -> row.path("desk").asText("(none)"), TreeMap::new, toList()))
                .forEach((desk, rows) -> line("desk " + desk, rows));
        line("netting set", List.of(xva));
        line("of which the new trade", calculation.rowsOf(tradeId));
        if (!xva.path("complete").asBoolean()) {
            System.out.println("These numbers are incomplete: another trade is pending, or the MVA lags.");
        }
    }

    private static void line(String label, List<JsonNode> rows) {
        System.out.printf("%-24s", label);
        COLUMNS.forEach(column -> System.out.printf(" %,16.2f", Calculation.sum(rows, column)));
        System.out.printf(" %,16.2f%n", Calculation.sum(rows, "npv") + Calculation.sum(rows, "total"));
    }
}
