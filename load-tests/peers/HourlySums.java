// The same job in Kafka Streams, with hourly sums in a state store.
// Arguments: broker, topic, InfluxDB's write URL, state folder.
import com.fasterxml.jackson.databind.*;
import java.net.URI;
import java.net.http.*;
import java.nio.ByteBuffer;
import java.time.*;
import java.util.*;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.*;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.*;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.*;

public class HourlySums implements Processor<String, String, Void, Void> {
    static final String[] FIELDS = {"flow_nm3h", "ch4_pct", "flare_temp_c", "co2_pct", "flame"};
    static final ObjectMapper JSON = new ObjectMapper();
    static final HttpClient HTTP = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    static URI writeUrl;

    final StringBuilder lines = new StringBuilder();
    final Set<String> touched = new HashSet<>();
    int lineCount;
    KeyValueStore<String, byte[]> sums;

    public void init(ProcessorContext<Void, Void> context) {
        sums = context.getStateStore("sums");
        // Punctuation runs just before the commit in each pass, so a commit follows its writes closely.
        context.schedule(Duration.ofMillis(500), PunctuationType.WALL_CLOCK_TIME, now -> write());
    }

    public void process(Record<String, String> message) {
        try {
            for (String line : message.value().split("\n")) add(JSON.readTree(line));
        } catch (Exception error) {
            throw new RuntimeException(error);
        }
        if (lineCount >= 20_000) write();
    }

    void add(JsonNode row) {
        long timeMs = OffsetDateTime.parse(row.get("time").asText()).toInstant().toEpochMilli();
        String tags = "site=" + row.get("site").asText() + ",device=" + row.get("device").asText();
        lines.append("readings,").append(tags);
        char separator = ' ';
        for (String name : FIELDS) {
            if (!row.has(name)) continue;
            lines.append(separator).append(name).append('=').append(row.get(name).asText());
            separator = ',';
        }
        lines.append(' ').append(timeMs).append('\n');
        lineCount++;

        String hour = tags + " " + timeMs / 3_600_000 * 3_600_000;
        byte[] before = sums.get(hour);
        ByteBuffer sum = ByteBuffer.wrap(before == null ? new byte[16] : before.clone());
        double flow = row.get("flow_nm3h").asDouble(), temp = row.get("flare_temp_c").asDouble();
        sum.putDouble(0, sum.getDouble(0) + flow / 60 * row.path("ch4_pct").asDouble() / 100 * 0.0007168);
        if (temp > 500) sum.putInt(8, sum.getInt(8) + 1);
        if (temp >= 500 && temp <= 1200 && flow >= 300 && flow <= 2500) sum.putInt(12, sum.getInt(12) + 1);
        sums.put(hour, sum.array());
        touched.add(hour);
    }

    void write() {
        if (lineCount == 0) return;
        for (String hour : touched) {
            ByteBuffer sum = ByteBuffer.wrap(sums.get(hour));
            double fed = sum.getDouble(0), efficiency = sum.getInt(8) <= 40 ? 0 : sum.getInt(12) == 60 ? 0.9 : 0.5;
            String fields = " ch4_fed_t=" + fed + ",ch4_destroyed_t=" + fed * efficiency + " ";
            lines.append("hours,").append(hour.replace(" ", fields)).append('\n');
        }
        try {
            HttpRequest post = HttpRequest.newBuilder(writeUrl).POST(HttpRequest.BodyPublishers.ofString(lines.toString())).build();
            if (HTTP.send(post, HttpResponse.BodyHandlers.discarding()).statusCode() != 204) throw new Exception("refused");
        } catch (Exception error) {
            throw new RuntimeException(error);
        }
        lines.setLength(0);
        lineCount = 0;
        touched.clear();
    }

    public static void main(String[] arguments) {
        writeUrl = URI.create(arguments[2]);
        Topology topology = new Topology()
            .addSource("in", Serdes.String().deserializer(), Serdes.String().deserializer(), arguments[1])
            .addProcessor("sum", HourlySums::new, "in")
            .addStateStore(Stores.keyValueStoreBuilder(Stores.persistentKeyValueStore("sums"), Serdes.String(), Serdes.ByteArray())
                .withCachingEnabled(), "sum");
        Properties settings = new Properties();
        settings.putAll(Map.of("bootstrap.servers", arguments[0], "application.id", arguments[1], "state.dir", arguments[3],
            "commit.interval.ms", "500", "replication.factor", "1", "session.timeout.ms", "60000"));
        new KafkaStreams(topology, settings).start();
    }
}
