// Feeds the recorder's journal ten simulated hours, a burst a minute. Run it with node --expose-gc.

import { FRAME, FRAME_MS } from "../cp_service/web/pages/static/recorder/frames.js";
import { Journal } from "../cp_service/web/pages/static/recorder/journal.js";
import { LoudStretches } from "../cp_service/web/pages/static/recorder/loud-stretches.js";

const HOUR_MS = 3600_000;
const noise = (level) => new Float32Array(FRAME).map(() => level * (Math.random() - 0.5));
const [quiet, burst] = [noise(0.001), noise(0.5)];
const journal = new Journal("listen", () => new LoudStretches(), () => {});

for (let at = FRAME_MS; at <= 10 * HOUR_MS; at += FRAME_MS) {
  journal.hear((at % 60_000 < 300 ? burst : quiet).slice(), at);
  if (at % HOUR_MS === 0) {
    globalThis.gc();
    globalThis.gc(); // the first leaves buffers still to be swept
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    console.log(`hour ${at / HOUR_MS}: ${((heapUsed + arrayBuffers) / 1e6).toFixed(1)} MB`);
  }
}
