package org.coughsure.wear.core;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.URISyntaxException;
import java.time.Instant;

/** The service's HTTP API. Any reply but a success is thrown as a {@link Refusal}. */
final class Client {
    private static final int TIMEOUT_MS = 60_000;
    private static final int MAX_REPLY_BYTES = 65_536;

    final String server;
    private final String token;

    /** An address with no scheme, as typed on a watch, is taken for HTTPS. */
    Client(String address, String token) throws IOException {
        server = (address.contains("://") ? "" : "https://") + address.trim().replaceAll("/+$", "");
        this.token = token;
        if (!server.matches("https?://[!-~&&[^?#@]]+") || host(server) == null) {
            throw new IOException("The address must look like https://clinic.example:8443");
        }
    }

    String send(String method, String path, String type, byte[] body) throws IOException {
        HttpURLConnection call =
                (HttpURLConnection) URI.create(server + path).toURL().openConnection();
        call.setInstanceFollowRedirects(false); // A redirect would carry the token elsewhere.
        call.setConnectTimeout(TIMEOUT_MS);
        call.setReadTimeout(TIMEOUT_MS);
        call.setRequestMethod(method);
        call.setRequestProperty("Content-Type", type);
        call.setRequestProperty("X-Device-Time", Instant.now().toString());
        if (token != null) {
            call.setRequestProperty("Authorization", "Bearer " + token);
        }
        call.setDoOutput(true);
        // Unbuffered, so that the platform cannot repeat a request with a stale time.
        call.setFixedLengthStreamingMode(body.length);
        try (OutputStream out = call.getOutputStream()) {
            out.write(body);
        }
        int status = call.getResponseCode();
        if (status / 100 == 2) {
            return read(call.getInputStream());
        }
        String message = Json.field(read(call.getErrorStream()), "message");
        throw new Refusal(status, message, call.getHeaderFieldInt("Retry-After", 0));
    }

    private static String host(String address) {
        try {
            URI parts = new URI(address);
            return parts.getPort() > 0xFFFF ? null : parts.getHost();
        } catch (URISyntaxException error) {
            return null;
        }
    }

    private static String read(InputStream reply) throws IOException {
        ByteArrayOutputStream content = new ByteArrayOutputStream();
        try (InputStream in = reply) {
            byte[] block = new byte[4096];
            int size = in == null ? -1 : in.read(block);
            while (size > 0 && content.size() < MAX_REPLY_BYTES) {
                content.write(block, 0, size);
                size = in.read(block);
            }
        }
        return new String(content.toByteArray(), UTF_8);
    }

    static final class Refusal extends IOException {
        private static final long serialVersionUID = 1;

        final int status;
        final int retryAfterS;

        Refusal(int status, String message, int retryAfterS) {
            super(message == null ? "The server answered " + status : message);
            this.status = status;
            this.retryAfterS = retryAfterS;
        }
    }
}
