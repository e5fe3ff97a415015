package org.coughsure.wear.core;

/** What the watch is doing, with the service's words for it. Only the first is monitored time. */
public enum State {
    MONITORING("monitoring", null),
    PAUSED("paused", null),
    OFF_WRIST("paused", "off_wrist"),
    BUDGET("budget", null),
    SPOOL_FULL("spool_full", null),
    MICROPHONE_SILENT("fault", "microphone_silent"),
    MICROPHONE_FAILED("fault", "microphone_failed"),
    SENSOR_STALLED("fault", "sensor_stalled");

    final String word;
    final String cause;

    State(String word, String cause) {
        this.word = word;
        this.cause = cause;
    }

    boolean needsTheWearer() {
        return this == SPOOL_FULL || "fault".equals(word);
    }
}
