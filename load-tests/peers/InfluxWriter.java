// Line protocol on its way to InfluxDB. One write is filled while two are in flight, as many as our worker has.
import java.io.*;
import java.net.*;
import java.util.*;
import java.util.concurrent.*;

final class InfluxWriter {
    static final int CONNECTIONS = 2;
    static final int WRITE_BYTES = 2_000_000;

    private final URL url;
    private final ExecutorService senders = Executors.newFixedThreadPool(CONNECTIONS);
    private final Deque<Future<Text>> inFlight = new ArrayDeque<>();
    private final Deque<Text> spare = new ArrayDeque<>();
    Text body = new Text();

    InfluxWriter(URL url) {
        this.url = url;
    }

    void sendIfFull() {
        if (body.length >= WRITE_BYTES) send();
    }

    /** Returns once InfluxDB has taken every line. Throws if it has not. */
    void flush() {
        if (body.length > 0) send();
        while (!inFlight.isEmpty()) awaitOldest();
    }

    private void send() {
        Text full = body;
        inFlight.add(senders.submit(() -> post(full)));
        if (inFlight.size() > CONNECTIONS) awaitOldest();
        body = spare.isEmpty() ? new Text() : spare.remove();
    }

    private void awaitOldest() {
        try {
            spare.add(inFlight.element().get());
            inFlight.remove(); // a failed write stays, so that every later flush fails too
        } catch (InterruptedException | ExecutionException error) {
            throw new IllegalStateException("a write failed", error);
        }
    }

    private Text post(Text lines) throws IOException {
        HttpURLConnection request = (HttpURLConnection) url.openConnection(Proxy.NO_PROXY);
        request.setDoOutput(true);
        request.setFixedLengthStreamingMode(lines.length);
        try (OutputStream out = request.getOutputStream()) {
            out.write(lines.bytes, 0, lines.length);
        }
        if (request.getResponseCode() != 204) throw new IOException("InfluxDB answered " + request.getResponseCode());
        request.getInputStream().close(); // keeps the connection for the next write
        return lines.clear();
    }

    /** Bytes that are used again and again. ASCII only, as the benchmark's names are. */
    static final class Text {
        byte[] bytes = new byte[256];
        int length;

        Text clear() {
            length = 0;
            return this;
        }

        private void makeRoom(int count) {
            if (length + count > bytes.length) bytes = Arrays.copyOf(bytes, 2 * (length + count));
        }

        Text add(char[] from, int first, int count) {
            makeRoom(count);
            for (int no = 0; no < count; no++) bytes[length + no] = (byte) from[first + no];
            length += count;
            return this;
        }

        Text add(Text other) {
            makeRoom(other.length);
            System.arraycopy(other.bytes, 0, bytes, length, other.length);
            length += other.length;
            return this;
        }

        @SuppressWarnings("deprecation") // this getBytes copies in place
        Text add(String text) {
            makeRoom(text.length());
            text.getBytes(0, text.length(), bytes, length);
            length += text.length();
            return this;
        }
    }
}
