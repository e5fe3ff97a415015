package org.coughsure.wear.core;

/** All that the monitor asks of the hardware. */
public interface Watch {
    /** A clock that never jumps, and runs on while the processor sleeps. */
    long steadyMs();

    long wallMs();

    /** How much of the steady clock's time the processor has slept through. */
    long sleptMs();

    boolean isCharging();

    /** Whether its own sensor says that it is not worn. False with no sensor, or no word yet. */
    boolean isOffBody();

    /** Whether that sensor has ever said that it is worn. */
    boolean hasSensedBody();

    /** Whether the microphone is switched off, or belongs to a call. */
    boolean isMuted();

    /** Opens the microphone and returns. Later, one call of {@link Monitor#onClip} follows. */
    void record(int durationMs);
}
