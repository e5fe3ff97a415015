// Try it: waits for one loud sound, and asks the service what it was.

import { encodeWav, level } from "./frames.js";
import { openMicrophone } from "./microphone.js";
import { request } from "./service.js";

const PATIENCE_MS = 15_000;
const KEPT_FRAMES = 40;
const FRAMES_AFTER = 16;
const LEAST_LEVEL = 0.01;
const OVER_QUIETEST = 8;
const NAMES = { cough: "a cough", sneeze: "a sneeze", other: "another sound" };

export async function tryIt(device, signal, say, showLevel) {
  const frames = await nextLoudSound(signal, () => say("Cough now."), showLevel);
  if (signal.aborted) return { status: "Not monitoring." };
  if (!frames) return { status: "Nothing loud was heard.", detail: "Try again, closer to the phone." };
  say("Checking…");
  return inWords(await request(device, "POST", "/v1/predict", encodeWav(frames)));
}

async function nextLoudSound(signal, onReady, showLevel) {
  const recent = [];
  let left = Infinity;
  let finish;
  const heard = new Promise((resolve) => (finish = resolve));
  signal.addEventListener("abort", () => finish(null));
  const microphone = await openMicrophone((samples) => {
    showLevel(samples);
    if (recent.push(samples) > KEPT_FRAMES) recent.shift();
    const needed = Math.max(LEAST_LEVEL, OVER_QUIETEST * Math.min(...recent.map(level).filter(Boolean)));
    if (level(samples) > needed) left = Math.min(left, FRAMES_AFTER);
    if (left-- === 0) finish([...recent]);
  });
  onReady();
  setTimeout(() => finish(left === Infinity ? null : recent), PATIENCE_MS);
  return heard.finally(microphone.close);
}

function inWords({ prediction_set: labels, label, confidence }) {
  const name = (key) => NAMES[key] ?? key;
  const sure = `At ${Math.round(100 * confidence)}% confidence`;
  if (labels.length === 1) {
    return { status: `That was ${name(labels[0])}.`, detail: `${sure}, nothing else fits.` };
  }
  const fits = labels.length ? `it could be ${labels.map(name).join(" or ")}` : "nothing fits well";
  return { status: `Most like ${name(label)}.`, detail: `${sure}, ${fits}.` };
}
