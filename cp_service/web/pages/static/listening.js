// Mounts the night view on the service's routes for a sound's audio and its review.

import { mountNight } from "./night/view.js";

const { address, mayReview } = document.getElementById("sounds").dataset;
const CONTEXT_S = 0.15; // A whole second would play the next cough of a bout too.
const REDRAW_MS = 1500;
let timer;

async function redraw() {
  const response = await fetch(location.href).catch(() => null);
  if (!response?.ok || response.redirected) return;
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const part of page.querySelectorAll("[data-live]")) {
    document.getElementById(part.id)?.replaceWith(part);
  }
}

function redrawSoon() {
  clearTimeout(timer);
  if (document.querySelector("[data-live]")) timer = setTimeout(redraw, REDRAW_MS);
}

async function save(sound) {
  const response = await fetch(`${address}${sound.id}/review`, {
    method: "PUT",
    keepalive: true, // so that leaving the page does not lose the last answer
    headers: {
      "Content-Type": "application/json",
      "X-CSRF-Token": document.querySelector("meta[name=csrf-token]").content,
    },
    body: JSON.stringify({ label: sound.heardAs, chosen: Boolean(sound.drawn) }),
  }).catch(() => null);
  if (response?.status === 401) throw new Error("you are signed out; sign in again");
  if (!response?.ok) {
    const reply = await response?.json().catch(() => null);
    throw new Error(reply?.error?.message ?? "the service did not answer");
  }
  redrawSoon();
}

function onConfidence(level) {
  const url = new URL(location.href);
  url.searchParams.set("confidence", level);
  if (!night.data.prior) return location.assign(url); // Only the service has an older model's rates.
  history.replaceState(null, "", url);
  redrawSoon();
}

const night = mountNight(document.getElementById("night"), {
  audio: (sound) => `${address}${sound.id}/audio?context_s=${CONTEXT_S}`,
  save: mayReview === undefined ? undefined : save,
  onConfidence,
});
