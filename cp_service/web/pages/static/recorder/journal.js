// Turns frames into clips and monitored time. Each unbroken run of sound is one interval, which
// never reaches past a sound that has yet to be saved: a crash shortens the time with the count.

import { encodeWav, FRAME_MS } from "./frames.js";

const REPORT_FRAMES = 200;
const MUTED_FRAMES = 20; // of exact zeros, which no live microphone gives
const SLIP_MS = 1000; // between the audio's clock and the wall's
const LONGEST_RUN_MS = 12 * 3600_000; // the service takes intervals of up to a day

export class Journal {
  #mode;
  #newPicker;
  #save;
  #run = null;
  #zeros = [];
  #earlierMs = 0;

  /**
   * A picker's `push(samples, at)` and `finish()` return the stretches to send, as
   * `{first, frames}`. Its `settled` counts the frames from which no more stretches can come.
   */
  constructor(mode, newPicker, save) {
    [this.#mode, this.#newPicker, this.#save] = [mode, newPicker, save];
  }

  get isHearing() {
    return this.#run !== null;
  }

  get heardMs() {
    return this.#earlierMs + (this.#run?.frames ?? 0) * FRAME_MS;
  }

  hear(samples, at) {
    if (samples.some(Boolean)) {
      for (const frame of [...this.#zeros.splice(0), [samples, at]]) this.#take(...frame);
    } else if (this.#run && this.#zeros.push([samples, at]) >= MUTED_FRAMES) {
      this.pause();
    }
  }

  /** End the interval at the last frame heard. The next frame starts another. */
  pause() {
    if (!this.#run) return;
    this.#report(this.#run.picker.finish());
    this.#earlierMs = this.heardMs;
    this.#run = null;
    this.#zeros = [];
  }

  #take(samples, at) {
    if (this.#run) {
      const lengthMs = this.#run.frames * FRAME_MS;
      if (Math.abs(this.#run.start + lengthMs - at) > SLIP_MS || lengthMs >= LONGEST_RUN_MS) {
        this.pause();
      }
    }
    this.#run ??= { id: crypto.randomUUID(), start: at, frames: 0, picker: this.#newPicker() };
    const stretches = this.#run.picker.push(samples, at);
    if (++this.#run.frames % REPORT_FRAMES === 0 || stretches.length) this.#report(stretches);
  }

  #report(stretches) {
    const { id, start, picker } = this.#run;
    if (!picker.settled) return;
    const timeOf = (frame) => new Date(start + frame * FRAME_MS).toISOString();
    const clips = stretches.map(({ first, frames }) => ({
      path: `/v1/clips/${crypto.randomUUID()}?recorded_at=${timeOf(first)}`,
      body: encodeWav(frames),
    }));
    const interval = { start: timeOf(0), end: timeOf(picker.settled), mode: this.#mode };
    this.#save([...clips, { path: `/v1/intervals/${id}`, body: JSON.stringify(interval) }]);
  }
}
