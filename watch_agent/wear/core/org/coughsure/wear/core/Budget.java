package org.coughsure.wear.core;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.StringJoiner;

/** Limits the microphone to 300 s in any hour. Neither a restart nor the wall clock refills it. */
final class Budget {
    private static final int CLIPS = 300_000 / Monitor.CLIP_MS;
    private static final long HOUR_MS = 3_600_000;

    private final Deque<Long> endsMs = new ArrayDeque<>();
    private final Watch watch;
    private final Spool spool;

    Budget(Watch watch, Spool spool) {
        this.watch = watch;
        this.spool = spool;
        try {
            for (String end : spool.noted("budget").split(" ")) {
                add(watch.steadyMs() + Math.min(Long.parseLong(end) - watch.wallMs(), 0));
            }
        } catch (IOException | NumberFormatException ignored) {
            // Nothing was spent yet, or the note is lost.
        }
    }

    boolean allows() {
        long endMs = watch.steadyMs() + Monitor.CLIP_MS;
        return endsMs.size() < CLIPS || endMs - endsMs.getFirst() >= HOUR_MS;
    }

    void spend() {
        add(watch.steadyMs() + Monitor.CLIP_MS);
        long originMs = watch.wallMs() - watch.steadyMs();
        StringJoiner note = new StringJoiner(" ");
        for (long endMs : endsMs) {
            note.add(Long.toString(originMs + endMs));
        }
        try {
            spool.note("budget", note.toString());
        } catch (IOException ignored) {
            // It still holds for as long as the app runs.
        }
    }

    private void add(long endMs) {
        endsMs.addLast(endMs);
        if (endsMs.size() > CLIPS) {
            endsMs.removeFirst();
        }
    }
}
