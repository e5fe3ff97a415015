// Runs on the audio thread, and stamps each frame there, where a busy page cannot delay it.

import { FRAME, FRAME_MS } from "./frames.js";
import { Resampler } from "./resampler.js";

class Capture extends AudioWorkletProcessor {
  #samples = new Float32Array(FRAME);
  #filled = 0;
  #resampler = new Resampler(Math.round(sampleRate), (sample) => this.#take(sample));

  process([[channel = []]]) {
    for (const sample of channel) this.#resampler.push(sample);
    return true;
  }

  #take(sample) {
    this.#samples[this.#filled++] = sample;
    if (this.#filled < FRAME) return;
    this.port.postMessage({ samples: this.#samples, at: Date.now() - FRAME_MS });
    this.#filled = 0;
  }
}

registerProcessor("capture", Capture);
