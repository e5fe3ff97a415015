package org.coughsure.wear.core;

import java.io.IOException;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;

/** Moves items from the spool to the service, deleting only what the service confirms. */
public final class Sync {
    /** How the last round ended. */
    public enum Outcome { NOT_TRIED, SENT, UNREACHABLE, NOT_ACCEPTED }

    // These fault the item itself, so sending it again cannot help.
    private static final List<Integer> REFUSED_FOR_GOOD = Arrays.asList(400, 409, 413, 422);
    private static final int MAX_SERVER_ERRORS = 5;
    private static final long FIRST_RETRY_MS = 2000;
    private static final long LAST_RETRY_MS = 900_000;

    private final Spool spool;
    private long ceilingMs = FIRST_RETRY_MS;
    private volatile Outcome outcome = Outcome.NOT_TRIED;

    public Sync(Spool spool) {
        this.spool = spool;
    }

    public Outcome outcome() {
        return outcome;
    }

    /** Offers each waiting item once, and returns the milliseconds to wait before a retry. */
    public long round() {
        long askedMs = 0;
        try {
            offerAll();
            outcome = Outcome.SENT;
            return 0;
        } catch (Client.Refusal refusal) {
            outcome = refusal.status == 401 ? Outcome.NOT_ACCEPTED : Outcome.UNREACHABLE;
            askedMs = Math.min(1000L * refusal.retryAfterS, LAST_RETRY_MS);
        } catch (IOException error) {
            outcome = Outcome.UNREACHABLE;
        }
        // Jitter, so that a ward's watches do not all return at once.
        long waitMs = ThreadLocalRandom.current().nextLong(ceilingMs / 2, ceilingMs);
        ceilingMs = Math.min(2 * ceilingMs, LAST_RETRY_MS);
        return Math.max(waitMs, askedMs);
    }

    private void offerAll() throws IOException {
        Client client = Pairing.client(spool);
        if (client == null) {
            throw new Client.Refusal(401, null, 0);
        }
        int serverErrors = 0;
        boolean isConfirmed = false;
        for (Item item : spool.pending()) {
            try {
                isConfirmed |= deliver(item, client);
                ceilingMs = FIRST_RETRY_MS;
            } catch (Client.Refusal refusal) {
                // A 500 may be this one item's doing, and must not hold up the rest for ever.
                if (REFUSED_FOR_GOOD.contains(refusal.status)) {
                    spool.setAside(item);
                } else if (refusal.status != 500 || ++serverErrors == MAX_SERVER_ERRORS) {
                    throw refusal;
                }
            }
        }
        if (serverErrors > 0) {
            throw new Client.Refusal(500, null, 0);
        }
        if (isConfirmed) {
            Tally.countSync(spool, System.currentTimeMillis());
        }
    }

    private boolean deliver(Item item, Client client) throws IOException {
        byte[] body = spool.read(item);
        if (body == null) {
            return false;
        }
        String reply;
        if (item.isClip()) {
            String query = "?recorded_at=" + Instant.ofEpochMilli(item.timeMs);
            reply = client.send("PUT", "/v1/clips/" + item.id + query, "audio/aac", body);
        } else {
            String query = item.cause == null ? "" : "?cause=" + item.cause;
            String path = "/v1/intervals/" + item.id + query;
            reply = client.send("PUT", path, "application/json", body);
        }
        // A Wi-Fi sign-in page also answers 200, so only the item's own id counts as a receipt.
        if (!item.id.equals(Json.field(reply, "id"))) {
            throw new IOException("The reply did not confirm the upload.");
        }
        spool.remove(item);
        return true;
    }
}
