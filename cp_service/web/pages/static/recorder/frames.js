// Audio moves through the recorder in frames of 50 ms at 16 kHz, as in the service's gate.

export const SAMPLE_RATE = 16000;
export const FRAME = 800;
export const FRAME_MS = 50;
export const FEWEST_FRAMES = 2; // that the service takes as a clip

const HEADER_BYTES = 44;

export const level = (samples) => Math.sqrt(samples.reduce((sum, value) => sum + value ** 2, 0) / FRAME);

/** Frames of samples from -1 to 1, as a 16-bit WAV file. */
export function encodeWav(frames) {
  const size = 2 * FRAME * frames.length;
  const file = new DataView(new ArrayBuffer(HEADER_BYTES + size));
  new TextEncoder().encodeInto("RIFF....WAVEfmt ....................data", new Uint8Array(file.buffer));
  const pcmMono = 0x00010001;
  const twoBytesOf16Bits = 0x00100002;
  file.setUint32(4, HEADER_BYTES - 8 + size, true);
  [16, pcmMono, SAMPLE_RATE, 2 * SAMPLE_RATE, twoBytesOf16Bits].forEach((word, index) =>
    file.setUint32(16 + 4 * index, word, true),
  );
  file.setUint32(40, size, true);
  let at = HEADER_BYTES;
  for (const frame of frames) {
    for (const sample of frame) {
      file.setInt16(at, Math.max(-32768, Math.min(32767, Math.round(sample * 32768))), true);
      at += 2;
    }
  }
  return file.buffer;
}
