package xvastream.example;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import java.util.concurrent.ExecutionException;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** xvastream, as a client sees it: JSON in on one topic, and out on others. */
final class Service implements AutoCloseable {
    private static final ObjectMapper JSON = new ObjectMapper();

    private final Properties connection;
    private final String prefix;
    private final KafkaConsumer<byte[], byte[]> consumer;

    Service(Properties connection, String prefix) {
        this.connection = connection;
        this.prefix = prefix;
        var settings = new Properties();
        settings.putAll(connection);
        // Java's default would also show the results of an engine that died before it committed them.
        settings.put("isolation.level", "read_committed");
        settings.put("allow.auto.create.topics", "false");
        consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer());
    }

    /** Reads these topics from now on. A consumer that must miss nothing would subscribe in a group instead. */
    void follow(String... topics) throws IOException {
        var partitions = new ArrayList<TopicPartition>();
        for (String topic : topics) {
            String name = prefix + "." + topic;
            var found = consumer.partitionsFor(name);
            if (found.isEmpty()) {
                throw new IOException("there is no topic " + name + ": has the service run with this prefix?");
            }
            found.forEach(each -> partitions.add(new TopicPartition(name, each.partition())));
        }
        consumer.assign(partitions);
        consumer.seekToEnd(partitions);
        partitions.forEach(consumer::position); // A seek is lazy, and could otherwise land after our own result.
    }

    void book(JsonNode trade) throws ExecutionException, InterruptedException {
        try (var producer = new KafkaProducer<>(connection, new StringSerializer(), new StringSerializer())) {
            // The key keeps a trade's versions in order.
            producer.send(new ProducerRecord<>(prefix + ".trades", trade.get("id").asText(), trade.toString())).get();
        }
    }

    List<JsonNode> poll() throws IOException {
        var events = new ArrayList<JsonNode>();
        for (var record : consumer.poll(Duration.ofMillis(200))) {
            events.add(JSON.readTree(record.value()));
        }
        return events;
    }

    @Override
    public void close() {
        consumer.close();
    }
}
