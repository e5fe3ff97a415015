// How far each frame stands over the room's background, and whether it has a voice's pitch.

import { FRAME, SAMPLE_RATE } from "./frames.js";

const BAND_EDGES_HZ = [160, 400, 800, 1500, 2500, 4000, 7000];
const FLOOR_FRAMES = 80;
const QUIETEST = 1e-10;
const OVER_FLOOR = 4; // in power, and in two bands at once
const PITCH_HZ = [70, 400];
const PITCH_RATE = SAMPLE_RATE / 2;

class BandPass {
  #gain;
  #feedback;
  #state = [0, 0];
  output = new Float32Array(FRAME);

  constructor(lowHz, highHz) {
    const [low, high] = [lowHz, highHz].map((hz) => Math.tan((Math.PI * hz) / SAMPLE_RATE));
    const [width, centre] = [high - low, high * low];
    const scale = 1 + width + centre;
    this.#gain = width / scale;
    this.#feedback = [(2 * (centre - 1)) / scale, (1 - width + centre) / scale];
  }

  /** Filter the next frame into `output`, and return its power. */
  pass(samples) {
    const [gain, output, [a1, a2]] = [this.#gain, this.output, this.#feedback];
    let [first, second] = this.#state;
    let energy = 0;
    for (let index = 0; index < FRAME; index++) {
      const input = gain * samples[index];
      const value = input + first;
      first = second - a1 * value;
      second = -input - a2 * value;
      output[index] = value;
      energy += value * value;
    }
    this.#state = [first, second];
    return energy / FRAME;
  }
}

export class Meter {
  // Each band is filtered twice, to keep a vowel's power out of its neighbours.
  #bands = BAND_EDGES_HZ.slice(1).map((high, band) => ({
    filters: [0, 1].map(() => new BandPass(BAND_EDGES_HZ[band], high)),
    recent: [],
  }));
  #voice = new BandPass(160, 1500);

  /** `excess` is the power over the floor in each band, and `periodicity` runs from 0 to 1. */
  measure(samples) {
    let risen = 0;
    const excess = this.#bands.map(({ filters: [first, second], recent }) => {
      first.pass(samples);
      const power = second.pass(first.output);
      if (recent.push(power) > FLOOR_FRAMES) recent.shift();
      // The tenth percentile; but a microphone's first frames are too quiet to stand for the room.
      const rank = Math.min(FLOOR_FRAMES / 10, Math.floor(recent.length / 2));
      const floor = Float64Array.from(recent).sort()[rank] + QUIETEST;
      if (power > OVER_FLOOR * floor) risen++;
      return Math.max(0, power - floor);
    });
    this.#voice.pass(samples);
    const loud = risen >= 2;
    return { loud, excess, periodicity: loud ? periodicity(this.#voice.output) : 0 };
  }
}

/** The best correlation of a frame with itself one pitch period later. */
function periodicity(samples) {
  const halved = samples.filter((_, index) => index % 2 === 0);
  let best = 0;
  for (let lag = PITCH_RATE / PITCH_HZ[1]; lag < PITCH_RATE / PITCH_HZ[0]; lag++) {
    let shared = 0;
    let early = 0;
    let late = 0;
    for (let index = lag; index < halved.length; index++) {
      shared += halved[index] * halved[index - lag];
      early += halved[index - lag] * halved[index - lag];
      late += halved[index] * halved[index];
    }
    best = Math.max(best, shared / Math.sqrt(early * late + QUIETEST ** 2));
  }
  return best;
}
