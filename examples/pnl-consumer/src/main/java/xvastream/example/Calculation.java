package xvastream.example;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;

/** One seq of one netting set. Its events commit together, but are on two topics and so arrive in any order. */
final class Calculation {
    static final List<String> MEASURES = List.of("npv", "cva", "dva", "fca", "fva", "mva", "total");
    private static final double TOLERANCE = 0.01;

    private final SortedMap<Integer, JsonNode> parts = new TreeMap<>();
    private JsonNode xva;

    void add(JsonNode event) {
        switch (event.path("type").asText()) {
            case "xva" -> xva = event;
            case "allocation" -> parts.put(event.required("part").asInt(), event);
            default -> { } // A later version of the service may add types.
        }
    }

    /** Allocations keep a cadence, so many calculations never get one. */
    boolean isAllocated() {
        return xva != null && !parts.isEmpty() && parts.size() == parts.get(parts.firstKey()).required("parts").asInt();
    }

    JsonNode xva() {
        return xva;
    }

    List<JsonNode> rows() {
        var rows = new ArrayList<JsonNode>();
        parts.values().forEach(part -> part.required("trades").forEach(rows::add));
        return rows;
    }

    List<JsonNode> rowsOf(String tradeId) {
        return rows().stream().filter(row -> row.required("id").asText().equals(tradeId)).toList();
    }

    /** A sentence for each measure in which the trades miss the netting set's figure by more than a cent. */
    List<String> mismatches() {
        var found = new ArrayList<String>();
        for (String measure : MEASURES) {
            double allocated = sum(rows(), measure);
            double whole = xva.required(measure).asDouble();
            if (Math.abs(allocated - whole) > TOLERANCE) {
                found.add("%s: the trades add up to %.2f, but the set has %.2f".formatted(measure, allocated, whole));
            }
        }
        return found;
    }

    static double sum(List<JsonNode> rows, String measure) {
        return rows.stream().mapToDouble(row -> row.required(measure).asDouble()).sum();
    }
}
