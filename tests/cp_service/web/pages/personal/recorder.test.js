// The recorder's modules that need no browser. test_recorder.py runs this under node.

import assert from "node:assert/strict";
import { webcrypto } from "node:crypto";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { FRAME, FRAME_MS, SAMPLE_RATE } from "../../../../../cp_service/web/pages/static/recorder/frames.js";
import { Gaps } from "../../../../../cp_service/web/pages/static/recorder/gaps.js";
import { Journal } from "../../../../../cp_service/web/pages/static/recorder/journal.js";
import { LoudStretches } from "../../../../../cp_service/web/pages/static/recorder/loud-stretches.js";
import { AfterTrigger } from "../../../../../cp_service/web/pages/static/recorder/motion.js";
import { Resampler } from "../../../../../cp_service/web/pages/static/recorder/resampler.js";
import { Trigger } from "../../../../../cp_service/web/pages/static/recorder/trigger.js";

globalThis.crypto ??= webcrypto;

let seed = 1;
const noise = (level) => () => level * ((seed = (seed * 48271) % 2147483647) / 2 ** 30 - 1);
const quiet = noise(0.001);
const burst = noise(0.5);
const vowel = (index) => quiet() + 0.3 * (((index * 160) / SAMPLE_RATE) % 1) - 0.15;
const muted = () => 0;

/** A journal to play sounds to, with the clips and intervals that it saved as spans in seconds. */
function bench(newPicker = () => new LoudStretches()) {
  const clips = [];
  const intervals = new Map();
  const seconds = (text) => Date.parse(text) / 1000;
  const journal = new Journal("listen", newPicker, (items) => {
    for (const { path, body } of items) {
      if (path.startsWith("/v1/clips/")) {
        const start = seconds(path.split("=")[1]);
        const isCovered = [...intervals.values()].some(([, end]) => end > start);
        assert(!isCovered, "an interval was saved before its clip");
        clips.push([start, start + (body.byteLength - 44) / 2 / SAMPLE_RATE]);
      } else {
        const { start, end } = JSON.parse(body);
        intervals.set(path, [seconds(start), seconds(end)]);
      }
    }
  });
  let at = 0;
  const play = (sound, lengthS) => {
    for (const end = at + 1000 * lengthS; at < end; at += FRAME_MS) {
      if (sound) journal.hear(new Float32Array(FRAME).map((_, index) => sound(index)), at);
    }
  };
  return { journal, play, clips, intervals: () => [...intervals.values()] };
}

const vectors = new URL("../../../../watch_agent/triggering/trigger_vectors.json", import.meta.url);
for (const { name, readings, fires_at_s: expected } of JSON.parse(readFileSync(vectors)).cases) {
  test(`the trigger fires as the watch's does: ${name}`, () => {
    const trigger = new Trigger();
    assert.deepEqual(readings.filter((row) => trigger.fires(...row)).map(([time]) => time), expected);
  });
}

test("a burst is sent with a little quiet, and a voice and a quiet room are not", () => {
  const { journal, play, clips, intervals } = bench();
  play(quiet, 9);
  play(burst, 0.3);
  play(quiet, 5.7);
  play(vowel, 1);
  play(quiet, 5);
  journal.pause();
  const [[start, end], ...others] = clips;
  assert(start > 8 && start < 8.5 && end > 9.8 && end < 10.5, `${start} to ${end}`);
  assert.deepEqual(others, []);
  assert.deepEqual(intervals(), [[0, 21]]);
});

test("a burst just before a pause is still sent", () => {
  const { journal, play, clips } = bench();
  play(quiet, 3);
  play(burst, 0.25);
  journal.pause();
  assert.deepEqual(clips.map(([, end]) => end), [3.25]);
});

test("endless noise goes in bounded clips, with no sound lost or doubled", () => {
  const { journal, play, clips } = bench();
  for (let second = 0; second < 64; second++) {
    play(quiet, 0.75);
    play(burst, 0.25);
  }
  journal.pause();
  assert(clips.every(([start, end]) => end - start <= 30));
  assert(clips.slice(1).every(([start], index) => Math.abs(start - clips[index][1]) < 1e-6));
  assert.deepEqual([clips[0][0], Math.round(clips.at(-1)[1])], [0, 64]);
});

for (const [name, sound] of [["a muted microphone", muted], ["missing frames", null]]) {
  test(`monitored time leaves out ${name}`, () => {
    const { journal, play, intervals } = bench();
    play(quiet, 2);
    play(sound, 3);
    play(quiet, 1);
    journal.pause();
    assert.deepEqual(intervals(), [[0, 2], [5, 6]]);
    assert.equal(journal.heardMs, 3000);
  });
}

test("on motion, only the five seconds after the trigger are kept", () => {
  const motion = { firedAt: -Infinity };
  const { journal, play, clips, intervals } = bench(() => new AfterTrigger(motion));
  play(burst, 7);
  motion.firedAt = 7220;
  play(burst, 8);
  journal.pause();
  assert.deepEqual(clips, [[7.25, 12.25]]);
  assert.deepEqual(intervals(), [[0, 15]]);
});

/** A second of a tone at `rate`, brought to the service's rate. */
function resampled(rate, hz) {
  const output = [];
  const resampler = new Resampler(rate, (sample) => output.push(sample));
  for (let index = 0; index < rate; index++) resampler.push(Math.sin((2 * Math.PI * hz * index) / rate));
  return output;
}

for (const rate of [8000, 16000, 22050, 44100, 48000, 96000]) {
  test(`sound at ${rate} Hz keeps its length, pitch and level, and nothing folds into it`, () => {
    const amplitude = (samples) => Math.sqrt(2 / 8000) * Math.hypot(...samples.slice(-8000));
    for (const hz of [100, 3000, 7000].filter((hz) => hz < rate / 2)) {
      const output = resampled(rate, hz);
      assert.equal(output.length, SAMPLE_RATE);
      assert(Math.abs(amplitude(output) - 1) < 0.002);
      // A pure tone of this pitch, and nothing else, satisfies this recurrence.
      const twice = 2 * Math.cos((2 * Math.PI * hz) / SAMPLE_RATE);
      assert(amplitude(output.slice(2).map((next, at) => next + output[at] - twice * output[at + 1])) < 0.002);
    }
    for (const hz of [8200, 11000].filter((hz) => hz < rate / 2)) assert(amplitude(resampled(rate, hz)) < 0.001);
  });
}

const HOUR = 3600_000;

/** A night heard for an hour, with its gaps as `[cause, start, end]` in hours. */
function night() {
  const kept = new Map();
  const value = { getItem: (key) => kept.get(key) ?? null, setItem: (key, text) => kept.set(key, text) };
  Object.defineProperty(globalThis, "localStorage", { value, configurable: true });
  const saved = new Map();
  const load = (wearer = "a") => new Gaps(wearer, ([{ path, body }]) => saved.set(path, JSON.parse(body)));
  const gaps = load();
  gaps.begin("listen", 0);
  gaps.hear(HOUR);
  const span = ([path, { start, end }]) => [path.split("=")[1], Date.parse(start) / HOUR, Date.parse(end) / HOUR];
  return { gaps, load, spans: () => [...saved].map(span) };
}

test("a night that a locked screen ended says so, though the morning's prompt came after", () => {
  const { gaps, load, spans } = night();
  gaps.miss("page_hidden", HOUR);
  gaps.miss("microphone_prompt", 7 * HOUR);
  gaps.end(8 * HOUR);
  assert.deepEqual(spans(), [["page_hidden", 1, 8]]);
  assert.match(load().account, /^Monitoring stopped early, at .*screen was locked\.$/);
  assert.equal(load("another wearer").account, "");
});

test("a night that resumed names its longest pause, and a short one is only recorded", () => {
  const { gaps, spans } = night();
  gaps.miss("page_hidden", HOUR);
  gaps.hear(HOUR + 5000);
  assert.equal(gaps.account, "");
  gaps.hear(2 * HOUR);
  gaps.miss("microphone_silent", 2 * HOUR);
  gaps.hear(5 * HOUR);
  gaps.end(5 * HOUR);
  assert.deepEqual(spans()[1], ["microphone_silent", 2, 5]);
  assert.match(gaps.account, /^Paused at .* for 3 h 0 min\. The microphone was muted/);
});

test("a page that was killed is accounted for once, until the next night begins", () => {
  const { load, spans } = night();
  load().recover();
  const gaps = load();
  gaps.recover();
  assert.deepEqual(spans(), [["page_closed", 1, 1]]);
  assert.match(gaps.account, /stopped early.*closed/);
  gaps.begin("listen", 24 * HOUR);
  assert.equal(load().account, "");
});
