package org.coughsure.wear.core;

/** Decides when there is news that is worth waking the radio for. Threads may share it. */
public final class Schedule {
    private static final long NEWS_MS = 900_000;
    private static final long WORN_MS = 3_600_000;
    private static final long RESTING_MS = 6 * 3_600_000; // The clinic calls a day's gap silence.
    // The clinic shows five minutes of a fault, and the journal may be a minute behind.
    private static final long FAULT_MS = 360_000;

    private final Spool spool;
    private State state = State.PAUSED;
    private long seenMs;
    private long sentMs;
    private long retryMs;
    private long faultMs;
    private boolean wasWorn;
    private boolean isFaultKnown;
    private boolean isUnderWay;
    private boolean hasFailed;

    public Schedule(Spool spool, long nowMs) {
        this.spool = spool;
        seenMs = nowMs;
        sentMs = nowMs;
    }

    /** Call it at each tick. After a yes, run a round of {@link Sync} and call {@link #ended}. */
    public synchronized boolean begins(State next, long nowMs) {
        // Standby is found only on waking, so it names the time before it.
        if (state.needsTheWearer() || next == State.STANDBY) {
            faultMs += nowMs - seenMs;
        }
        state = next;
        seenMs = nowMs;
        wasWorn |= !state.isAtRest();
        if (isUnderWay || spool.isEmpty()) {
            return false;
        }
        isUnderWay = hasFailed ? nowMs >= retryMs : nowMs - sentMs >= patienceMs();
        return isUnderWay;
    }

    /** Takes the end of any round, with the wait that it returned. */
    public synchronized void ended(Sync.Outcome outcome, long waitMs, long nowMs) {
        isUnderWay = false;
        hasFailed = outcome != Sync.Outcome.SENT;
        retryMs = nowMs + waitMs;
        if (!hasFailed) {
            sentMs = nowMs;
            isFaultKnown = faultMs >= FAULT_MS;
            faultMs = 0;
            wasWorn = false;
        }
    }

    private long patienceMs() {
        boolean isNewFault = faultMs >= FAULT_MS && !isFaultKnown;
        if (spool.clipsWaiting() > 0 || isNewFault || wasWorn && state.isAtRest()) {
            return NEWS_MS;
        }
        return wasWorn ? WORN_MS : RESTING_MS;
    }
}
