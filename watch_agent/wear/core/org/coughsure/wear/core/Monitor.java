package org.coughsure.wear.core;

import java.io.IOException;

/**
 * Decides when the microphone opens, and what each second counts as. One thread calls it.
 *
 * <p>A second is monitored only if a raise in it would have been recorded. Time in which the watch
 * lies still is held back, until it moves or is taken to be off the wrist.
 */
public final class Monitor {
    public static final int CLIP_MS = 5000;
    public static final int TICK_MS = 1000;

    private static final long HUNG_MS = 4 * CLIP_MS;
    private static final long LASTING_MS = 60_000;
    private static final long STANDBY_MS = 500; // The trigger starts afresh after such a gap.

    private final Trigger trigger = new Trigger(CLIP_MS / 1000.0);
    private final Watch watch;
    private final Spool spool;
    private final Budget budget;
    private final Journal journal;
    private final Wearing wearing;
    private Motion motion;
    private State state = State.MONITORING;
    private State microphone = State.MONITORING; // as the last try found it
    private long tickedMs;
    private long sleptMs;
    private boolean wasOff;
    private long stateSinceMs;
    private boolean isRecording;
    private boolean keepsClip;
    private boolean missedTrigger;
    private long openedMs;
    private Item unsavedItem;
    private byte[] unsavedClip;

    public Monitor(Watch watch, Spool spool) {
        this.watch = watch;
        this.spool = spool;
        budget = new Budget(watch, spool);
        journal = new Journal(watch, spool);
        wearing = new Wearing(watch);
        sleptMs = watch.sleptMs();
        tickedMs = watch.steadyMs();
        stateSinceMs = tickedMs;
        motion = new Motion(tickedMs);
        tick();
    }

    public State state() {
        return state;
    }

    /** Whether to hold the wake lock and read the accelerometer. Ask after each tick. */
    public boolean needsMotion() {
        boolean awaitsClip = isRecording && watch.steadyMs() - openedMs < HUNG_MS;
        return !state.isAtRest() || wearing.isGlancing() || awaitsClip;
    }

    /** While it needs no motion, when on the steady clock the processor must wake for a tick. */
    public long wakeMs() {
        return wearing.wakeMs();
    }

    /** A hint that a still watch may have been picked up. */
    public void nudge() {
        wearing.nudge(watch.steadyMs());
    }

    /** Whether a fault has lasted long enough to disturb the wearer for. */
    public boolean needsTheWearer() {
        return state.needsTheWearer() && watch.steadyMs() - stateSinceMs >= LASTING_MS;
    }

    /** The time is the sensor's own, in seconds. */
    public void onReading(double timeS, Vector force) {
        long nowMs = watch.steadyMs();
        if (state == State.MONITORING && motion.isAbandoned(nowMs)) {
            tick(); // before this reading can claim the still time that was held back
        }
        motion.take(force, nowMs);
        if (!trigger.fires(timeS, force)) {
            return;
        }
        if (isRecording) {
            missedTrigger = true;
        } else if (obstacle() == null && !trigger.isWalking()) {
            watch.record(CLIP_MS); // first, since all that follows writes to the disk
            tick();
            isRecording = true;
            keepsClip = true;
            openedMs = nowMs;
            budget.spend();
            Tally.countTrigger(spool, watch.wallMs());
        }
    }

    /** Takes what the microphone heard, or null if it failed. */
    public void onClip(Clip clip) {
        isRecording = false;
        byte[] audio = clip == null ? new byte[0] : clip.bytes();
        if (audio.length == 0) {
            microphone = State.MICROPHONE_FAILED;
        } else {
            microphone = clip.isSilent() ? State.MICROPHONE_SILENT : State.MONITORING;
        }
        State outcome = keepsClip ? microphone : State.PAUSED;
        if (outcome == State.MONITORING) {
            unsavedItem = Item.clip(journal.dateMs(openedMs));
            unsavedClip = audio;
            // The clip before its time: a crash must not leave the time without the cough.
            outcome = flush() ? outcome : State.SPOOL_FULL;
        }
        tickedMs = watch.steadyMs();
        boolean wasCutShort = outcome == State.MONITORING && hasSlept();
        journal.account(wasCutShort ? State.STANDBY : outcome, tickedMs);
        sleptMs = watch.sleptMs();
        journal.save();
        enter(missedTrigger ? State.MICROPHONE_FAILED : judge(tickedMs));
        missedTrigger = false;
    }

    /** Call it about every {@link #TICK_MS}. */
    public void tick() {
        long nowMs = watch.steadyMs();
        boolean isOff = wearing.isOff();
        if (wasOff && !isOff) {
            motion = new Motion(nowMs); // Stillness on the charger says nothing of a wrist.
        } else if (!needsMotion()) {
            motion.resume(nowMs);
        }
        wasOff = isOff;
        State next = judge(nowMs);
        if (isRecording && nowMs - openedMs < HUNG_MS) {
            return;
        }
        if (isRecording && next == State.MONITORING) {
            next = State.MICROPHONE_FAILED;
        }
        if (next == State.STANDBY) {
            journal.account(state, tickedMs);
            journal.account(next, nowMs);
        } else if (state != State.MONITORING) {
            journal.account(state, nowMs);
        } else if (next == State.MONITORING) {
            journal.account(state, motion.movedMs());
        } else {
            journal.account(state, motion.isAbandoned(nowMs) ? motion.movedMs() : tickedMs);
            journal.account(next, nowMs);
        }
        tickedMs = nowMs;
        sleptMs = watch.sleptMs();
        enter(next);
        wearing.follow(state, motion, nowMs);
    }

    /** Whoever pauses during a clip does not want it kept. */
    public void setPaused(boolean paused) throws IOException {
        keepsClip &= !paused;
        spool.setPaused(paused);
        if (state == State.PAUSED) {
            motion = new Motion(watch.steadyMs()); // The sensor was off.
        }
        tick();
        if (paused) {
            enter(State.PAUSED);
        }
    }

    /** A clip that is under way is dropped with its time. */
    public void close() {
        if (!isRecording) {
            tick();
        }
        flush();
        journal.close();
    }

    private State judge(long nowMs) {
        boolean isStalled = motion.isStalled(nowMs);
        State obstacle = obstacle();
        if (obstacle != null && obstacle.isAtRest()) {
            return obstacle;
        }
        if (hasSlept()) {
            return State.STANDBY;
        }
        if (motion.isAbandoned(nowMs) && (state == State.OFF_WRIST || !isStalled)) {
            return State.OFF_WRIST;
        }
        if (obstacle != null) {
            return obstacle;
        }
        if (isStalled) {
            return State.SENSOR_STALLED;
        }
        return microphone == State.MONITORING && trigger.isWalking() ? State.WALKING : microphone;
    }

    /** Whether the processor slept since the last tick, in spite of the wake lock. */
    private boolean hasSlept() {
        return !state.isAtRest() && watch.sleptMs() - sleptMs > STANDBY_MS;
    }

    /** What forbids opening the microphone. A failure does not: only a try shows it is over. */
    private State obstacle() {
        if (spool.isPaused()) {
            return State.PAUSED;
        }
        if (wearing.isOff()) {
            return State.OFF_WRIST;
        }
        if (watch.isMuted()) {
            return State.MICROPHONE_SILENT;
        }
        if (!flush() || spool.isFull()) {
            return State.SPOOL_FULL;
        }
        return budget.allows() ? null : State.BUDGET;
    }

    private boolean flush() {
        try {
            if (unsavedClip != null) {
                spool.add(unsavedItem, unsavedClip);
                unsavedClip = null;
            }
            return true;
        } catch (IOException error) {
            return false;
        }
    }

    private void enter(State next) {
        if (next != state) {
            state = next;
            stateSinceMs = watch.steadyMs();
        }
    }
}
