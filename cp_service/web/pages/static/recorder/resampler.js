// Brings the microphone's own rate to the service's. Older Firefox refuses to do this itself.

import { SAMPLE_RATE } from "./frames.js";

const REACH = 48; // of the filter each way, in samples of the lower rate
const CUTOFF = 0.475; // of the lower rate: flat to 7 kHz, and shut by 8 kHz

const gcd = (a, b) => (b ? gcd(b, a % b) : a);
const sinc = (x) => (x ? Math.sin(Math.PI * x) / (Math.PI * x) : 1);
const blackman = (x) => 0.42 + 0.5 * Math.cos(Math.PI * x) + 0.08 * Math.cos(2 * Math.PI * x);

/** A polyphase windowed-sinc filter, which allocates nothing as it runs on the audio thread. */
export class Resampler {
  #emit;
  #kernels;
  #step;
  #recent; // each sample is written twice, so that the newest always lie in one run
  #oldest = 0;
  #phase = 0;

  /** `emit(sample)` is called with each sample at the service's rate. */
  constructor(rate, emit) {
    const common = gcd(rate, SAMPLE_RATE);
    const phases = SAMPLE_RATE / common;
    const shrink = Math.min(1, SAMPLE_RATE / rate);
    const reach = Math.ceil(REACH / shrink);
    const band = 2 * CUTOFF * shrink;
    const kernel = (_, phase) =>
      Float32Array.from({ length: 2 * reach }, (_, tap) => {
        const distance = tap + 1 - reach - phase / phases;
        return band * sinc(band * distance) * blackman(distance / reach);
      });
    this.#kernels = rate === SAMPLE_RATE ? [Float32Array.of(1)] : Array.from({ length: phases }, kernel);
    this.#recent = new Float32Array(2 * this.#kernels[0].length);
    [this.#emit, this.#step] = [emit, rate / common];
  }

  push(sample) {
    const recent = this.#recent;
    const taps = recent.length / 2;
    recent[this.#oldest] = recent[this.#oldest + taps] = sample;
    const oldest = (this.#oldest = (this.#oldest + 1) % taps);
    for (; this.#phase < this.#kernels.length; this.#phase += this.#step) {
      const kernel = this.#kernels[this.#phase];
      let sum = 0;
      for (let tap = 0; tap < taps; tap++) sum += kernel[tap] * recent[oldest + tap];
      this.#emit(sum);
    }
    this.#phase -= this.#kernels.length;
  }
}
