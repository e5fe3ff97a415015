package org.coughsure.wear.core;

/** What the readings say of the sensor and of the wrist. Times are on the steady clock. */
final class Motion {
    private static final long WINDOW_MS = 900;
    // After a longer sleep, readings come late and together: too late for the microphone.
    private static final long LATE_MS = 3000;
    private static final int SLOWEST_HZ = 8;
    private static final double STIR = 0.5; // m/s², above any sensor's noise and drift
    private static final long ABANDONED_MS = 3_600_000;

    private Vector latest = Vector.ZERO;
    private Vector resting = Vector.ZERO;
    private int fresh;
    private long windowMs;
    private long movedMs;
    private boolean isStalled;

    Motion(long nowMs) {
        windowMs = nowMs;
        movedMs = nowMs;
    }

    void take(Vector force, long nowMs) {
        if (force.distance(latest) > 0) {
            fresh++;
        }
        latest = force;
        if (force.distance(resting) > STIR) {
            resting = force;
            movedMs = nowMs;
        }
    }

    /** Whether the last second brought too few new readings to show a hand rising. */
    boolean isStalled(long nowMs) {
        long lengthMs = nowMs - windowMs;
        if (lengthMs >= WINDOW_MS) {
            isStalled = lengthMs > LATE_MS || fresh * 1000L < SLOWEST_HZ * lengthMs;
            fresh = 0;
            windowMs = nowMs;
        }
        return isStalled;
    }

    /** The sensor was off until now, which is no stall. */
    void resume(long nowMs) {
        fresh = 0;
        windowMs = nowMs;
        isStalled = false;
    }

    long movedMs() {
        return movedMs;
    }

    /** Some watches lack an off-body sensor, and on some it sticks. An hour's stillness tells. */
    boolean isAbandoned(long nowMs) {
        return nowMs - movedMs >= ABANDONED_MS;
    }
}
