package org.coughsure.wear.core;

/** All that the monitor asks of the hardware. */
public interface Watch {
    /** A clock that never jumps, and runs on while the processor sleeps. */
    long steadyMs();

    long wallMs();

    /** Whether it is charging, or its own sensor says that it is not worn. */
    boolean isOffWrist();

    /** Whether the microphone is switched off, or belongs to a call. */
    boolean isMuted();

    /** Opens the microphone and returns. Later, one call of {@link Monitor#onClip} follows. */
    void record(int durationMs);
}
