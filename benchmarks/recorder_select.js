// Runs the recorder page's selection on float32 samples from stdin, and prints what it would send.

import { readFileSync } from "node:fs";

import { FRAME } from "../cp_service/web/pages/static/recorder/frames.js";
import { LoudStretches } from "../cp_service/web/pages/static/recorder/loud-stretches.js";

const samples = new Float32Array(new Uint8Array(readFileSync(0)).buffer);
const picker = new LoudStretches();
const stretches = [];
for (let at = 0; at + FRAME <= samples.length; at += FRAME) {
  stretches.push(...picker.push(samples.subarray(at, at + FRAME)));
}
stretches.push(...picker.finish());
const spans = stretches.map(({ first, frames }) => [first * FRAME, (first + frames.length) * FRAME]);
console.log(JSON.stringify(spans));
