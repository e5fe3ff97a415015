// The host of `coughsure report`: audio from the page itself, and answers kept in the browser.

import { element } from "./dom.js";
import { labelTrack, trackNames } from "./label-track.js";
import { mountNight } from "./view.js";

const key = `coughsure night ${document.body.dataset.night}`;
const answers = new Map();
const whole = new Promise((done) => document.addEventListener("DOMContentLoaded", done));

function audio(sound) {
  if (document.readyState === "loading") return whole.then(() => audio(sound));
  return `data:audio/mpeg;base64,${document.getElementById(`sound-${sound.id}`).textContent}`;
}

function stored() {
  try {
    return new Map(JSON.parse(localStorage.getItem(key)));
  } catch {
    return answers; // The browser keeps nothing for this page.
  }
}

function restore(sounds) {
  for (const [id, [heardAs, drawn]] of stored()) {
    if (sounds[id]) Object.assign(sounds[id], { heardAs, drawn });
  }
}

function save({ id, heardAs, drawn }) {
  // Read again, so that a second tab's answers are not lost.
  const all = stored();
  if (heardAs) all.set(id, [heardAs, drawn]);
  else all.delete(id);
  try {
    localStorage.setItem(key, JSON.stringify([...all]));
  } catch {
    document.getElementById("unkept").hidden = false;
  }
}

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const night = mountNight(document.getElementById("night"), { audio, save, restore });

const { parts } = night.data;
trackNames(parts.map(([name]) => name)).forEach((name, index) => {
  const button = element("button", `Save ${name}`);
  const [, start, end] = parts[index];
  button.onclick = () => download(name, labelTrack(night.shown, start, end));
  document.getElementById("tracks").append(button);
});
