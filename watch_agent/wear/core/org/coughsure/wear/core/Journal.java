package org.coughsure.wear.core;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.UUID;

/** Accounts for time as intervals. The open one is spooled every minute, under one id. */
final class Journal {
    private static final long CHECKPOINT_MS = 60_000;
    private static final long LONGEST_MS = 12 * 3_600_000;
    private static final long JUMP_MS = 2000;
    private static final int MAX_UNSAVED = 1000;

    private final Deque<Interval> unsaved = new ArrayDeque<>();
    private final Watch watch;
    private final Spool spool;
    private Interval open;
    private long originMs;
    private long accountedMs;
    private long savedMs;

    Journal(Watch watch, Spool spool) {
        this.watch = watch;
        this.spool = spool;
        accountedMs = watch.steadyMs();
        savedMs = accountedMs;
        originMs = watch.wallMs() - accountedMs;
    }

    /** The date of a moment on the steady clock. */
    long dateMs(long steadyMs) {
        return originMs + steadyMs;
    }

    /** All the time since the last call, up to this moment on the steady clock, was in a state. */
    void account(State state, long untilMs) {
        while (accountedMs < untilMs) {
            if (open == null || open.state != state || open.endMs - open.startMs >= LONGEST_MS) {
                close();
                open = new Interval(state, dateMs(accountedMs));
            }
            accountedMs = Math.min(untilMs, accountedMs + LONGEST_MS);
            open.endMs = dateMs(accountedMs);
        }
        long errorMs = watch.wallMs() - dateMs(watch.steadyMs());
        if (Math.abs(errorMs) > JUMP_MS) { // The clock was set: dates move, and no time is added.
            close();
            originMs += errorMs;
        } else if (accountedMs - savedMs >= CHECKPOINT_MS) {
            save();
        }
    }

    void close() {
        if (open != null && unsaved.size() < MAX_UNSAVED) {
            unsaved.add(open);
        }
        open = null;
        save();
    }

    void save() {
        savedMs = accountedMs;
        try {
            while (!unsaved.isEmpty()) {
                unsaved.getFirst().write();
                unsaved.removeFirst();
            }
            if (open != null) {
                open.write();
            }
        } catch (IOException ignored) {
            // A full disk: they wait in memory for the next save.
        }
    }

    private final class Interval {
        private final UUID id = UUID.randomUUID();
        private final State state;
        private final long startMs;
        private long endMs;
        private Item saved;

        Interval(State state, long startMs) {
            this.state = state;
            this.startMs = startMs;
        }

        void write() throws IOException {
            Item shorter = saved;
            if (shorter != null && shorter.timeMs == endMs) {
                return;
            }
            String report = Json.object(
                    "start", Instant.ofEpochMilli(startMs).toString(),
                    "end", Instant.ofEpochMilli(endMs).toString(),
                    "state", state.word,
                    "mode", "trigger");
            Item item = Item.interval(endMs, id, state.cause);
            spool.add(item, report.getBytes(UTF_8));
            saved = item;
            if (shorter != null) {
                spool.remove(shorter);
            }
        }
    }
}
