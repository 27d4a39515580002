package xvastream.example;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.File;
import java.io.FileReader;
import java.io.IOException;
import java.time.Instant;
import java.util.HashMap;
import java.util.Properties;
import java.util.UUID;
import java.util.concurrent.ExecutionException;
import org.apache.kafka.common.KafkaException;

/** Books a trade, waits for its netting set's allocation, checks that it adds up, and prints the P&L. */
public final class PnlConsumer {
    private static final String USAGE = "usage: java [-Dprefix=xva] [-Dtimeout=SECONDS] [-Dconfig=CLIENT.properties]"
            + " -jar pnl-consumer.jar HOST:PORT TRADE.json";

    private PnlConsumer() { }

    public static void main(String[] args) throws InterruptedException {
        if (args.length != 2) {
            exit(2, USAGE);
        }
        try {
            run(args[0], new File(args[1]));
        } catch (Failure failure) {
            exit(1, failure.getMessage());
        } catch (IOException | ExecutionException | KafkaException | IllegalArgumentException error) {
            exit(2, error.getMessage() + (error.getCause() == null ? "" : ": " + error.getCause().getMessage()));
        }
    }

    private static void run(String broker, File file)
            throws Failure, IOException, ExecutionException, InterruptedException {
        // A new id each time: the service ignores a trade that it already has.
        String id = "PNL-" + UUID.randomUUID();
        ObjectNode trade = new ObjectMapper().readValue(file, ObjectNode.class).put("id", id);
        int timeout = Integer.parseInt(System.getProperty("timeout", "120"));

        try (var service = new Service(connection(broker), System.getProperty("prefix", "xva"))) {
            service.follow("results", "allocations", "rejected");
            service.book(trade);
            System.out.println("Booked " + id);
            Calculation calculation = awaitAllocation(service, trade.path("netting_set").asText(), id, timeout);
            var mismatches = calculation.mismatches();
            if (!mismatches.isEmpty()) {
                throw new Failure(String.join("\n", mismatches));
            }
            Report.print(calculation, id);
            System.out.printf("The allocations of %d trades add up.%n", calculation.rows().size());
        }
    }

    /** The first calculation whose allocation has the trade. */
    private static Calculation awaitAllocation(Service service, String nettingSet, String id, int timeout)
            throws Failure, IOException {
        var bySeq = new HashMap<Long, Calculation>();
        String pending = "";
        Instant deadline = Instant.now().plusSeconds(timeout);
        while (Instant.now().isBefore(deadline)) {
            for (JsonNode event : service.poll()) {
                if (event.path("type").asText().equals("rejected")) {
                    if (event.at("/event/id").asText().equals(id)) {
                        throw new Failure("rejected: " + event.path("reason").asText());
                    }
                } else if (event.path("netting_set").asText().equals(nettingSet)) {
                    // Not a failure yet: the trade is valued as soon as what it lacks arrives.
                    if (event.path("pending").has(id)) {
                        pending = "; the trade was pending: " + event.get("pending").get(id).asText();
                    }
                    var calculation = bySeq.computeIfAbsent(event.required("seq").asLong(), seq -> new Calculation());
                    calculation.add(event);
                    if (calculation.isAllocated() && !calculation.rowsOf(id).isEmpty()) {
                        return calculation;
                    }
                }
            }
        }
        throw new Failure("no allocation within " + timeout + " s" + pending);
    }

    private static Properties connection(String broker) throws IOException {
        var properties = new Properties();
        properties.put("default.api.timeout.ms", "15000");
        String config = System.getProperty("config");
        if (config != null) {
            try (var reader = new FileReader(config)) {
                properties.load(reader);
            }
        }
        properties.put("bootstrap.servers", broker);
        return properties;
    }

    private static void exit(int status, String message) {
        System.err.println(message);
        System.exit(status);
    }
}
