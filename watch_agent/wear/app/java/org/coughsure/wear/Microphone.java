package org.coughsure.wear;

import android.media.AudioFormat;
import android.media.AudioRecord;
import android.media.MediaCodec;
import android.media.MediaCodecInfo;
import android.media.MediaFormat;
import android.media.MediaRecorder;
import android.os.SystemClock;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.coughsure.wear.core.Clip;

/** Records one clip, in memory. Not with MediaRecorder, which gives no samples to check. */
final class Microphone {
    private static final int FRAME_SAMPLES = 1024;
    private static final long WAIT_US = 10_000;
    private static final long ENCODING_MS = 10_000;

    private Microphone() {
    }

    /** Blocks while it records. Null if the microphone or the encoder failed. */
    static Clip record(int durationMs) {
        try {
            return encode(hear(Clip.RATE / 1000 * durationMs));
        } catch (IOException | IllegalArgumentException | IllegalStateException | SecurityException
                error) {
            return null;
        }
    }

    private static short[] hear(int count) throws IOException {
        // This source has no gain control or noise suppression, which would reshape a cough.
        AudioRecord microphone = new AudioRecord(
                MediaRecorder.AudioSource.VOICE_RECOGNITION,
                Clip.RATE,
                AudioFormat.CHANNEL_IN_MONO,
                AudioFormat.ENCODING_PCM_16BIT,
                Clip.RATE);
        try {
            microphone.startRecording();
            short[] samples = new short[count];
            int filled = 0;
            while (filled < count) {
                int read = microphone.read(samples, filled, count - filled);
                if (read <= 0) {
                    throw new IOException("the microphone stopped: " + read);
                }
                filled += read;
            }
            return samples;
        } finally {
            microphone.release();
        }
    }

    private static Clip encode(short[] samples) throws IOException {
        MediaFormat format =
                MediaFormat.createAudioFormat(MediaFormat.MIMETYPE_AUDIO_AAC, Clip.RATE, 1);
        format.setInteger(
                MediaFormat.KEY_AAC_PROFILE, MediaCodecInfo.CodecProfileLevel.AACObjectLC);
        format.setInteger(MediaFormat.KEY_BIT_RATE, Clip.BITS_PER_S);
        MediaCodec encoder = MediaCodec.createEncoderByType(MediaFormat.MIMETYPE_AUDIO_AAC);
        try {
            encoder.configure(format, null, null, MediaCodec.CONFIGURE_FLAG_ENCODE);
            encoder.start();
            Clip clip = new Clip(samples);
            long deadlineMs = SystemClock.elapsedRealtime() + ENCODING_MS;
            int fed = 0;
            while (SystemClock.elapsedRealtime() < deadlineMs) {
                fed += fed <= samples.length ? feed(encoder, samples, fed) : 0;
                if (drain(encoder, clip)) {
                    return clip;
                }
            }
            throw new IOException("the encoder did not finish");
        } finally {
            encoder.release();
        }
    }

    /** Returns how many samples it gave. The end of the stream counts as one more. */
    private static int feed(MediaCodec encoder, short[] samples, int from) {
        int index = encoder.dequeueInputBuffer(WAIT_US);
        if (index < 0) {
            return 0;
        }
        ByteBuffer input = encoder.getInputBuffer(index).order(ByteOrder.nativeOrder());
        int count = Math.min(Math.min(FRAME_SAMPLES, input.remaining() / 2), samples.length - from);
        input.asShortBuffer().put(samples, from, count);
        int flags = count == 0 ? MediaCodec.BUFFER_FLAG_END_OF_STREAM : 0;
        encoder.queueInputBuffer(index, 0, 2 * count, 1_000_000L * from / Clip.RATE, flags);
        return Math.max(count, 1);
    }

    /** Takes a frame if one is ready, and says whether it was the last. */
    private static boolean drain(MediaCodec encoder, Clip clip) {
        MediaCodec.BufferInfo info = new MediaCodec.BufferInfo();
        int index = encoder.dequeueOutputBuffer(info, WAIT_US);
        if (index < 0) {
            return false;
        }
        if (info.size > 0 && (info.flags & MediaCodec.BUFFER_FLAG_CODEC_CONFIG) == 0) {
            byte[] frame = new byte[info.size];
            encoder.getOutputBuffer(index).get(frame);
            clip.add(frame);
        }
        encoder.releaseOutputBuffer(index, false);
        return (info.flags & MediaCodec.BUFFER_FLAG_END_OF_STREAM) != 0;
    }
}
