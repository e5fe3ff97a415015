// Sends recordings in pieces, and follows their scoring.

import { followScoring } from "./scoring.js";

const form = document.getElementById("upload");
const address = form.dataset.address;
const pieceBytes = Number(form.dataset.pieceBytes);
const TRIES = 20;
const RETRY_MS = 3000;

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

// The id follows from the wearer and the file, so a second sending resumes and counts once.
// `coughsure upload` makes the same one.
async function recordingId(file) {
  const wearer = decodeURIComponent(address.split("/").at(-3));
  const ends = [file.slice(0, pieceBytes), file.slice(-pieceBytes)];
  const content = await new Blob([`${wearer}/${file.size}/`, ...ends]).arrayBuffer();
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", content), 0, 16);
  const hex = Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return hex.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

async function sendPiece(id, file, offset) {
  const savedAt = new Date(file.lastModified).toISOString();
  const query = new URLSearchParams({ size: file.size, offset, saved_at: savedAt });
  const request = {
    method: "PUT",
    headers: {
      "Content-Type": "application/octet-stream",
      "X-CSRF-Token": document.querySelector("meta[name=csrf-token]").content,
    },
    body: file.slice(offset, offset + pieceBytes),
  };
  for (let tries = 0; tries < TRIES; tries++) {
    const response = await fetch(`${address}${id}/pieces?${query}`, request).catch(() => null);
    if (response?.ok) return response.json();
    if (response && response.status < 500 && response.status !== 429) {
      throw new Error((await response.json()).error.message);
    }
    await pause(RETRY_MS);
  }
  throw new Error("the connection broke; send it again to go on");
}

async function send(file, progress) {
  if (!file.size) throw new Error("the file is empty");
  if (file.size > Number(form.dataset.maxBytes)) throw new Error("the file is too large");
  const id = await recordingId(file);
  let recording = { state: "receiving", received_bytes: 0 };
  while (recording.state === "receiving") {
    recording = await sendPiece(id, file, recording.received_bytes);
    progress.value = recording.received_bytes / file.size;
  }
  if (recording.state === "failed") throw new Error(recording.error);
  return recording;
}

const outcomeOf = ({ state }) =>
  state === "unconfirmed" ? "received; confirm its start below" : "already received";

// A card whose state is unchanged stays, with whatever has been typed into it.
async function redraw() {
  const response = await fetch(location.href).catch(() => null);
  if (!response?.ok || response.redirected) return;
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const cards = Array.from(page.querySelectorAll("#recordings > section"), (card) => {
    const shown = document.getElementById(card.id);
    return shown?.dataset.state === card.dataset.state ? shown : card;
  });
  document.getElementById("recordings").replaceChildren(...cards);
}

let underWay = 0;
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const files = [...form.elements.audio.files];
  form.reset();
  underWay += files.length;
  for (const file of files) {
    const line = form.querySelector("ul").appendChild(document.createElement("li"));
    const progress = Object.assign(document.createElement("progress"), { ariaLabel: "Sent" });
    line.append(`${file.name}: sending `, progress);
    try {
      const recording = await send(file, progress);
      line.textContent = `${file.name}: ${outcomeOf(recording)}`;
      // Leaving the page would break off any other upload.
      if (files.length === 1 && underWay === 1) {
        return location.assign(`${location.pathname}/${recording.id}`);
      }
    } catch (error) {
      line.textContent = `${file.name}: not accepted: ${error.message}`;
    } finally {
      underWay -= 1;
    }
    await redraw();
  }
});
followScoring(redraw);
