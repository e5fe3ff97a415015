package org.coughsure.wear.core;

/** What the watch is doing, with the service's words for it. Only the first is monitored time. */
public enum State {
    MONITORING("monitoring", null),
    PAUSED("paused", null),
    OFF_WRIST("paused", "off_wrist"),
    WALKING("paused", "walking"),
    BUDGET("budget", null),
    SPOOL_FULL("spool_full", null),
    MICROPHONE_SILENT("fault", "microphone_silent"),
    MICROPHONE_FAILED("fault", "microphone_failed"),
    SENSOR_STALLED("fault", "sensor_stalled"),
    STANDBY("fault", "standby");

    final String word;
    final String cause;

    State(String word, String cause) {
        this.word = word;
        this.cause = cause;
    }

    /** Standby is over by the time that it is found, so a buzz would come too late. */
    boolean needsTheWearer() {
        return this == SPOOL_FULL || "fault".equals(word) && this != STANDBY;
    }

    /** Whether the processor may sleep. */
    boolean isAtRest() {
        return this == PAUSED || this == OFF_WRIST;
    }
}
