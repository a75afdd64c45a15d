// The same job in Kafka Streams, with hourly sums in a state store. No offset is committed before its writes are done.
// Arguments: broker, topic, InfluxDB's write URL, state folder.
import com.fasterxml.jackson.core.*;
import java.io.*;
import java.net.URI;
import java.nio.ByteBuffer;
import java.time.*;
import java.util.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.*;
import org.apache.kafka.streams.*;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.*;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.processor.internals.DefaultKafkaClientSupplier;
import org.apache.kafka.streams.state.*;

public class HourlySums implements Processor<byte[], byte[], Void, Void> {
    static final JsonFactory JSON = JsonFactory.builder().enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER).build();
    static final long TICK_MS = 20, COMMIT_EVERY_MS = 5000;

    record HourKey(String site, String device, long startS) {}

    static final class Hour {
        final HourKey key;
        final String tags, storeKey;
        double fedT;
        int hotMin, inRangesMin;

        Hour(HourKey key, KeyValueStore<String, byte[]> sums) {
            this.key = key;
            tags = ",device=" + key.device + ",site=" + key.site; // sorted, or InfluxDB would have to sort them
            storeKey = tags + key.startS;
            byte[] stored = sums.get(storeKey);
            if (stored == null) return;
            ByteBuffer sum = ByteBuffer.wrap(stored);
            fedT = sum.getDouble();
            hotMin = sum.getInt();
            inRangesMin = sum.getInt();
        }

        void add(double flow, double ch4Pct, double temp) {
            fedT += flow / 60 * ch4Pct / 100 * 0.0007168;
            if (temp > 500) hotMin++;
            if (temp >= 500 && temp <= 1200 && flow >= 300 && flow <= 2500) inRangesMin++;
        }

        void save(KeyValueStore<String, byte[]> sums) {
            sums.put(storeKey, ByteBuffer.allocate(16).putDouble(fedT).putInt(hotMin).putInt(inRangesMin).array());
        }

        String line() {
            double efficiency = hotMin <= 40 ? 0 : inRangesMin == 60 ? 0.9 : 0.5;
            return "hours" + tags + " ch4_fed_t=" + fedT + ",ch4_destroyed_t=" + fedT * efficiency + " " + key.startS + "\n";
        }
    }

    // All tasks run on one thread, and share these.
    static InfluxWriter writer;
    static final Map<HourKey, Hour> unwritten = new HashMap<>();
    static final InfluxWriter.Text fields = new InfluxWriter.Text();
    static long messageCount, lastCommitMs;
    static int unsavedCount;

    final Map<HourKey, Hour> unsaved = new HashMap<>();
    long messageCountAtTick;
    ProcessorContext<Void, Void> context;
    KeyValueStore<String, byte[]> sums;

    public void init(ProcessorContext<Void, Void> context) {
        this.context = context;
        sums = context.getStateStore("sums");
        context.schedule(Instant.EPOCH, Duration.ofMillis(TICK_MS), PunctuationType.WALL_CLOCK_TIME, this::tick);
    }

    /**
     * An hour is read from the store and saved to it once for each commit. The last task to save asks for the commit.
     * That also happens as soon as the backlog is done, so the commit interval is not in the benchmark's time.
     */
    void tick(long nowMs) {
        boolean isBusy = messageCount > messageCountAtTick;
        messageCountAtTick = messageCount;
        if (isBusy && nowMs - lastCommitMs < COMMIT_EVERY_MS) return;
        for (Hour hour : unsaved.values()) {
            hour.save(sums);
            unwritten.put(hour.key, hour);
        }
        unsavedCount -= unsaved.size();
        unsaved.clear();
        if (unsavedCount == 0 && !unwritten.isEmpty()) context.commit();
    }

    Hour open(HourKey key) {
        unsavedCount++;
        return new Hour(key, sums);
    }

    public void process(Record<byte[], byte[]> message) {
        messageCount++;
        Hour hour = null;
        try (JsonParser json = JSON.createParser(message.value())) {
            while (json.nextToken() != null) hour = take(json, hour);
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
        writer.sendIfFull();
    }

    /** Takes one reading, and returns its hour. That is often the hour of the reading before. */
    Hour take(JsonParser json, Hour hour) throws IOException {
        String site = null, device = null, separator = " ";
        long timeS = 0;
        double flow = 0, ch4Pct = 0, temp = 0;
        fields.clear();
        for (String name; (name = json.nextFieldName()) != null; ) {
            json.nextToken();
            switch (name) {
                case "site" -> site = json.getText();
                case "device" -> device = json.getText();
                case "time" -> timeS = epochS(json.getTextCharacters(), json.getTextOffset(), json.getTextLength());
                default -> { // a value's text goes to the archive as it came
                    fields.add(separator).add(name).add("=");
                    fields.add(json.getTextCharacters(), json.getTextOffset(), json.getTextLength());
                    separator = ",";
                    switch (name) {
                        case "flow_nm3h" -> flow = json.getDoubleValue();
                        case "ch4_pct" -> ch4Pct = json.getDoubleValue();
                        case "flare_temp_c" -> temp = json.getDoubleValue();
                    }
                }
            }
        }
        long startS = timeS - Math.floorMod(timeS, 3600);
        if (hour == null || hour.key.startS != startS || !hour.key.site.equals(site) || !hour.key.device.equals(device)) {
            hour = unsaved.computeIfAbsent(new HourKey(site, device, startS), this::open);
        }
        hour.add(flow, ch4Pct, temp);
        writer.body.add("readings").add(hour.tags).add(fields).add(" ").add(Long.toString(timeS)).add("\n");
        return hour;
    }

    /** Whole seconds in UTC are read digit by digit, and other forms of RFC 3339 by the library. */
    static long epochS(char[] text, int at, int length) {
        boolean isUtc = length == 20 && text[at + 19] == 'Z'
            || length == 25 && pair(text, at + 20) == 0 && text[at + 22] == ':' && pair(text, at + 23) == 0;
        if (!isUtc) return OffsetDateTime.parse(new String(text, at, length)).toEpochSecond();
        LocalDate day = LocalDate.of(100 * pair(text, at) + pair(text, at + 2), pair(text, at + 5), pair(text, at + 8));
        return day.toEpochDay() * 86_400 + pair(text, at + 11) * 3600 + pair(text, at + 14) * 60 + pair(text, at + 17);
    }

    static int pair(char[] text, int at) {
        return 10 * (text[at] - '0') + text[at + 1] - '0';
    }

    /** Hours are written only here, once each, so that no write of an hour can overtake an earlier one. */
    static void finishWrites() {
        if (unsavedCount > 0) throw new IllegalStateException("a rebalance would commit hours that are not saved");
        for (Hour hour : unwritten.values()) {
            writer.body.add(hour.line());
            writer.sendIfFull();
        }
        unwritten.clear();
        writer.flush();
        lastCommitMs = System.currentTimeMillis();
    }

    /** Kafka Streams has no hook before a commit, so its consumer is given one. */
    static final class WritesBeforeCommits extends DefaultKafkaClientSupplier {
        public Consumer<byte[], byte[]> getConsumer(Map<String, Object> settings) {
            return new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer()) {
                @Override
                public void commitSync(Map<TopicPartition, OffsetAndMetadata> offsets) {
                    finishWrites();
                    super.commitSync(offsets);
                }
            };
        }
    }

    public static void main(String[] arguments) throws IOException {
        writer = new InfluxWriter(URI.create(arguments[2] + "&precision=s").toURL());
        Topology topology = new Topology()
            .addSource("in", new ByteArrayDeserializer(), new ByteArrayDeserializer(), arguments[1])
            .addProcessor("sum", HourlySums::new, "in")
            .addStateStore(Stores.keyValueStoreBuilder(Stores.inMemoryKeyValueStore("sums"), Serdes.String(), Serdes.ByteArray()), "sum");
        Properties settings = new Properties();
        settings.putAll(Map.of("bootstrap.servers", arguments[0], "application.id", arguments[1], "state.dir", arguments[3],
            "replication.factor", "1", "group.protocol", "classic"));
        settings.putAll(Map.of("commit.interval.ms", Long.MAX_VALUE, "poll.ms", "10", "max.poll.records", "10000",
            "buffered.records.per.partition", "20000", "max.partition.fetch.bytes", "1048576", "receive.buffer.bytes", "-1"));
        // The benchmark holds a consumer still while it produces the backlog.
        settings.putAll(Map.of("session.timeout.ms", "300000", "request.timeout.ms", "300000"));
        new KafkaStreams(topology, settings, new WritesBeforeCommits()).start();
    }
}
