package org.coughsure.wear.core;

import java.util.Locale;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A file of the spool. Its name holds its time, id and kind, so one rename stores them all. */
final class Item {
    private static final String CLIP = "aac";
    private static final String INTERVAL = "interval";
    private static final Pattern NAME =
            Pattern.compile("([0-9]{15})_([-0-9a-f]{36})\\.(aac|interval)(?:\\.([a-z_]+))?");

    final long timeMs;
    final String id;
    final String cause;
    private final String kind;

    private Item(long timeMs, String id, String kind, String cause) {
        this.timeMs = timeMs;
        this.id = id;
        this.kind = kind;
        this.cause = cause;
    }

    static Item clip(long startMs) {
        return new Item(startMs, UUID.randomUUID().toString(), CLIP, null);
    }

    /** Named by its end, so it follows its clips, and a shorter one's receipt cannot delete it. */
    static Item interval(long endMs, UUID id, String cause) {
        return new Item(endMs, id.toString(), INTERVAL, cause);
    }

    /** Null for a file that the app did not write. */
    static Item named(String name) {
        Matcher parts = NAME.matcher(name);
        if (!parts.matches()) {
            return null;
        }
        long timeMs = Long.parseLong(parts.group(1));
        return new Item(timeMs, parts.group(2), parts.group(3), parts.group(4));
    }

    String name() {
        String name = String.format(Locale.ROOT, "%015d_%s.%s", timeMs, id, kind);
        return cause == null ? name : name + "." + cause;
    }

    boolean isClip() {
        return CLIP.equals(kind);
    }
}
