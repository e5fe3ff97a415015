// The night view, which the service and the offline report share.
//
// A host page links night/night.css, includes the template night/view.html with `night` (a `Night`
// of reports/nights/night.py), and calls this from a module of its own. No script or style is inline.
//
//   mountNight(document.getElementById("night"), {
//     audio: (sound) => url,            // or a promise of one; asked only if `sound.audible`
//     save: async (sound) => { ... },   // leave it out, and nothing can be corrected
//     restore: (sounds) => { ... },     // optional: set answers that the `Night` did not hold
//     onConfidence: (level) => { ... }, // optional: another was chosen under Details
//   });
//
// A sound has `id`, `start`, `end`, `countedAs`, `band`, `audible`, `p`, `heardAs` and `drawn`.
// `save` gets the last two as they now stand: `heardAs` is "cough", "sneeze", "other",
// "cannot tell", or null to take an answer back. Saves come one at a time, in order. If one throws,
// the page takes that answer back and shows the error's message.

import { showAnswer } from "./answer.js";
import { mountCheck } from "./check.js";
import { mountDetails } from "./details.js";
import { partsOf } from "./dom.js";
import { NightState } from "./night.js";
import { Player } from "./player.js";
import { mountTimeline } from "./timeline.js";

export function mountNight(root, host = {}) {
  const parts = partsOf(root);
  const night = new NightState(JSON.parse(parts.data.textContent), host);
  const player = new Player(host.audio, (message) => night.complain(message));
  night.on("trouble", () => {
    parts.trouble.textContent = night.trouble;
    parts.trouble.hidden = !night.trouble;
  });
  const timeline = mountTimeline(parts, night, player);
  showAnswer(parts, night, timeline.show);
  mountCheck(parts, night, player);
  mountDetails(parts, night, host.onConfidence);
  root.classList.add("night-ready");
  return night;
}
