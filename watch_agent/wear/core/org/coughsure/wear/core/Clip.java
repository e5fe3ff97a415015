package org.coughsure.wear.core;

import java.io.ByteArrayOutputStream;

/** Mono AAC-LC at 16 kHz, framed as ADTS, which needs no index and so no temporary file. */
public final class Clip {
    public static final int RATE = 16_000;
    public static final int BITS_PER_S = 32_000;

    private static final int HEADER_BYTES = 7;
    private static final int LOW_COMPLEXITY_AT_16_KHZ = 1 << 6 | 8 << 2;
    private static final int MONO = 1 << 6;

    private final ByteArrayOutputStream frames = new ByteArrayOutputStream();
    private final boolean isSilent;

    /** Android gives zeros, and no error, for a microphone that is muted or taken. */
    public Clip(short[] samples) {
        int bits = 0;
        for (short sample : samples) {
            bits |= sample ^ samples[0];
        }
        isSilent = bits == 0;
    }

    /** Adds the encoder's next frame. */
    public void add(byte[] frame) {
        int size = HEADER_BYTES + frame.length;
        int[] header = {
            0xFF, 0xF1, LOW_COMPLEXITY_AT_16_KHZ, MONO | size >> 11,
            size >> 3, size << 5 | 0x1F, 0xFC,
        };
        for (int each : header) {
            frames.write(each);
        }
        frames.write(frame, 0, frame.length);
    }

    boolean isSilent() {
        return isSilent;
    }

    byte[] bytes() {
        return frames.toByteArray();
    }
}
