package org.coughsure.wear.core;

import java.io.IOException;
import java.time.Instant;
import java.time.ZoneId;

/** The day's triggers and the last sync, for the screen. A lost note costs nothing else. */
public final class Tally {
    private static final String TRIGGERS = "triggers";
    private static final String SYNCED = "synced";

    private Tally() {
    }

    /** How often the microphone has opened on this date, in the watch's time zone. */
    public static long triggersToday(Spool spool, long wallMs) {
        return number(spool, TRIGGERS, day(wallMs));
    }

    /** When the service last confirmed all that waited, or 0 if it never has. */
    public static long syncedMs(Spool spool) {
        return number(spool, SYNCED, "");
    }

    static void countTrigger(Spool spool, long wallMs) {
        note(spool, TRIGGERS, day(wallMs) + (triggersToday(spool, wallMs) + 1));
    }

    static void countSync(Spool spool, long wallMs) {
        note(spool, SYNCED, Long.toString(wallMs));
    }

    private static String day(long wallMs) {
        return Instant.ofEpochMilli(wallMs).atZone(ZoneId.systemDefault()).toLocalDate() + " ";
    }

    private static long number(Spool spool, String topic, String prefix) {
        try {
            String note = spool.noted(topic);
            return note.startsWith(prefix) ? Long.parseLong(note.substring(prefix.length())) : 0;
        } catch (IOException | NumberFormatException error) {
            return 0;
        }
    }

    private static void note(Spool spool, String topic, String text) {
        try {
            spool.note(topic, text);
        } catch (IOException ignored) {
            // A full disk: the screen shows the older figure.
        }
    }
}
