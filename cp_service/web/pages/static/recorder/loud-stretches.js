// Listen's choice of what leaves the phone: loud sounds, less those that are plainly talk.

import { FEWEST_FRAMES } from "./frames.js";
import { Meter } from "./meter.js";

// Lengths are in frames.
const CONTEXT = 30; // each side of a sound, from which it is judged
const MARGIN = 15; // each side of a chosen sound, from which the service learns the floor
const LONG = 400; // a stretch is then cut at the next lull
const LONGEST = 600;

const SOUND_FRAMES = 4; // a click is shorter
const OF_PEAK = 0.1; // a weaker sound is masked by its neighbour
const VOICED = 0.85;
const TALK_FRAMES = 5;
const ROUGH_BANDS = [2, 4]; // 800 to 2,500 Hz, where a cough is strong and unvoiced speech weak
const ROUGH_FRAMES = 3;
const ROUGH_OF_VOICE = 0.1;

const sum = (values) => values.reduce((total, value) => total + value, 0);
const strongest = (frames) => Math.max(0, ...frames.map(({ power }) => power));

/** A picker for the journal. It holds at most half a minute of sound. */
export class LoudStretches {
  #meter = new Meter();
  #recent = [];
  #seen = 0;
  #routed = 0;
  #stretch = [];

  get settled() {
    return this.#routed - this.#stretch.length;
  }

  push(samples) {
    const { loud, excess, periodicity } = this.#meter.measure(samples);
    const voiced = periodicity > VOICED;
    const rough = loud && !voiced ? sum(excess.slice(...ROUGH_BANDS)) : 0;
    this.#recent.push({ samples, loud, voiced, rough, power: sum(excess), chosen: false });
    if (this.#recent.length > 2 * CONTEXT + 1) this.#recent.shift();
    this.#seen++;
    this.#judge(this.#seen - 1 - CONTEXT);
    return this.#routeUntil(this.#seen - CONTEXT - MARGIN);
  }

  finish() {
    for (let index = this.#seen - CONTEXT; index < this.#seen; index++) this.#judge(index);
    return [...this.#routeUntil(this.#seen), ...this.#cut()];
  }

  /** The recent frames from `first` to `last`, counted from the start of the sound. */
  #between(first, last) {
    const oldest = this.#seen - this.#recent.length;
    return this.#recent.slice(Math.max(0, first - oldest), last - oldest + 1);
  }

  #judge(index) {
    if (index < 0) return;
    const sound = this.#between(index, index + SOUND_FRAMES - 1);
    if (!sound.every(({ loud }) => loud)) return;
    const context = this.#between(index - CONTEXT, index + CONTEXT);
    if (sound[0].power <= OF_PEAK * strongest(context)) return;
    const voice = context.filter(({ voiced }) => voiced);
    const needed = ROUGH_OF_VOICE * strongest(voice);
    const isRough = sound.slice(0, ROUGH_FRAMES).every(({ rough }) => rough > needed);
    if (voice.length >= TALK_FRAMES && !isRough) return;
    for (const frame of this.#between(index - MARGIN, index + MARGIN)) frame.chosen = true;
  }

  #routeUntil(end) {
    const stretches = [];
    for (; this.#routed < end; this.#routed++) {
      const [{ samples, chosen, loud }] = this.#between(this.#routed, this.#routed);
      if (!chosen || this.#stretch.length >= (loud ? LONGEST : LONG)) stretches.push(...this.#cut());
      if (chosen) this.#stretch.push(samples);
    }
    return stretches;
  }

  #cut() {
    const stretch = { first: this.settled, frames: this.#stretch.splice(0) };
    return stretch.frames.length < FEWEST_FRAMES ? [] : [stretch];
  }
}
