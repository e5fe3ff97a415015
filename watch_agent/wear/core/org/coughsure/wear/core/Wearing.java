package org.coughsure.wear.core;

/**
 * Judges whether the watch is on a wrist, and when one that is not should read its motion again.
 *
 * <p>The charger is always believed. The off-body sensor may be missing, or stuck either way. If it
 * says "on", an hour's stillness overrules it. If it says "off", and has not lately said anything
 * else, movement in several glances running overrules it.
 */
final class Wearing {
    private static final long GLANCE_MS = 5000;
    private static final long GLANCE_EVERY_MS = 300_000;
    private static final long LONGEST_REST_MS = 900_000;
    private static final long FIRST_READING_MS = 1000; // A new posture alone is not movement.
    private static final int CONVINCING_GLANCES = 3;
    private static final long TRUSTED_MS = 12 * 3_600_000;

    private final Watch watch;
    private long trustedUntilMs = Long.MIN_VALUE;
    private long wakeMs = Long.MIN_VALUE;
    private long glanceMs;
    private boolean isGlancing;
    private int movingGlances;

    Wearing(Watch watch) {
        this.watch = watch;
    }

    /** Whether the charger or the off-body sensor rules out a wrist. */
    boolean isOff() {
        return watch.isCharging() || watch.isOffBody() && movingGlances < CONVINCING_GLANCES;
    }

    boolean isGlancing() {
        return isGlancing;
    }

    long wakeMs() {
        return wakeMs;
    }

    /** Something other than the clock suggests a wrist, so the next glance need not wait. */
    void nudge(long nowMs) {
        if (!isOff()) { // Glances that overrule the sensor must be minutes apart.
            wakeMs = Math.min(wakeMs, nowMs);
        }
    }

    /** Call it at each tick, with the state that the tick found. */
    void follow(State state, Motion motion, long nowMs) {
        boolean isCharging = watch.isCharging();
        boolean isOffBody = watch.isOffBody();
        if (!isOffBody && !state.isAtRest() && watch.hasSensedBody()) {
            trustedUntilMs = nowMs + TRUSTED_MS;
        }
        if (isCharging || !isOffBody || motion.isAbandoned(nowMs) && !isOff()) {
            movingGlances = 0;
        }
        boolean isInDoubt = state == State.OFF_WRIST
                && !isCharging
                && (!isOffBody || nowMs >= trustedUntilMs);
        if (!state.isAtRest()) {
            isGlancing = false;
            wakeMs = Long.MIN_VALUE;
        } else if (isGlancing && (!isInDoubt || nowMs - glanceMs >= GLANCE_MS)) {
            boolean hasMoved = motion.movedMs() > glanceMs + FIRST_READING_MS;
            movingGlances = isInDoubt && hasMoved ? movingGlances + 1 : 0;
            // Once convinced, it stays awake for the tick that ends the rest.
            isGlancing = movingGlances == CONVINCING_GLANCES;
        } else if (!isGlancing && nowMs >= wakeMs) {
            isGlancing = isInDoubt;
            glanceMs = nowMs;
            wakeMs = nowMs + (isInDoubt ? GLANCE_EVERY_MS : LONGEST_REST_MS);
        } else if (isInDoubt) {
            wakeMs = Math.min(wakeMs, nowMs + GLANCE_EVERY_MS);
        }
    }
}
