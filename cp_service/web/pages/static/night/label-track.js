// The counted and corrected sounds as Audacity label tracks, which `coughsure score` reads.

import { between } from "./figures.js";
import { kindOf } from "./night.js";

/** Of the file that runs from `start` to `end` of the night, in that file's own time. */
export function labelTrack(sounds, start, end) {
  const own = (time) => Math.max(time - start, 0).toFixed(6);
  return between(sounds, start - 5e-4, end - 5e-4) // Sounds' times are rounded to milliseconds.
    .filter((sound) => ["cough", "sneeze"].includes(kindOf(sound)))
    .map((sound) => `${own(sound.start)}\t${own(sound.end)}\t${kindOf(sound)}\n`)
    .join("");
}

/** night.txt for night.m4a, or night.m4a.txt if night.wav is there too. */
export function trackNames(files) {
  const stems = files.map((file) => file.replace(/(?<=.)\.[^.]*$/, ""));
  const isShared = (stem) => stems.indexOf(stem) !== stems.lastIndexOf(stem);
  return stems.map((stem, index) => `${isShared(stem) ? files[index] : stem}.txt`);
}
