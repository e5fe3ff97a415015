// Runs on the audio thread, and stamps each frame there, where a busy page cannot delay it.

import { FRAME, FRAME_MS } from "./frames.js";

class Capture extends AudioWorkletProcessor {
  #samples = new Float32Array(FRAME);
  #filled = 0;

  process([[channel = []]]) {
    for (const sample of channel) {
      this.#samples[this.#filled++] = sample;
      if (this.#filled === FRAME) {
        this.port.postMessage({ samples: this.#samples, at: Date.now() - FRAME_MS });
        this.#filled = 0;
      }
    }
    return true;
  }
}

registerProcessor("capture", Capture);
