// Sends recordings in pieces, and follows their scoring.

import { identify } from "./recording_id.js";
import { followScoring } from "./scoring.js";

const form = document.getElementById("upload");
const address = form.dataset.address;
const pieceBytes = Number(form.dataset.pieceBytes);
const TRIES = 20;
const RETRY_MS = 3000;

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function sendPiece({ id, crc32 }, file, offset) {
  const savedAt = new Date(file.lastModified).toISOString();
  const query = new URLSearchParams({ size: file.size, offset, crc32, saved_at: savedAt });
  const request = {
    method: "PUT",
    headers: {
      "Content-Type": "application/octet-stream",
      "X-CSRF-Token": document.querySelector("meta[name=csrf-token]").content,
      // For the time in it. A name can be a person's, and a query would be logged by proxies.
      "X-File-Name": encodeURIComponent(file.name),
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
  const identity = await identify(decodeURIComponent(address.split("/").at(-3)), file);
  let recording = { state: "receiving", received_bytes: 0 };
  while (recording.state === "receiving") {
    recording = await sendPiece(identity, file, recording.received_bytes);
    progress.value = recording.received_bytes / file.size;
  }
  if (recording.state === "failed") throw new Error(recording.error);
  return recording;
}

function outcomeOf({ state, sent_before: isRepeat }) {
  const arrival = isRepeat ? "already received: it was sent before, and counts once" : "received";
  return state === "unconfirmed" ? `${arrival}; confirm its start below` : arrival;
}

// A brief cookie lets the recording's page say that it is a repeat, and keeps its address plain.
function show({ id, sent_before: isRepeat }) {
  const page = `${location.pathname}/${id}`;
  if (isRepeat) document.cookie = `sent_before=1; path=${page}; max-age=30; samesite=strict`;
  location.assign(page);
}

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
      if (files.length === 1 && underWay === 1) return show(recording);
    } catch (error) {
      line.textContent = `${file.name}: not accepted: ${error.message}`;
    } finally {
      underWay -= 1;
    }
    await redraw();
  }
});
followScoring(redraw);
