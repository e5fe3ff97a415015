// Trades the invitation in the link's fragment for a device token, and hands that to the recorder.

import { remember } from "./recorder/memory.js";
import { openMicrophone } from "./recorder/microphone.js";

const DEVICE_KEY = "coughsure.device";
const LOOPBACK = ["127.0.0.1", "[::1]", "localhost"];

const form = document.getElementById("join");
const problem = document.getElementById("problem");
const withoutMicrophone = document.getElementById("without-microphone");
const secret = location.hash.slice(1);

function show(error) {
  problem.textContent = error.message;
  problem.hidden = false;
  problem.scrollIntoView({ block: "nearest" });
}

async function post(address, fields = {}) {
  const body = new URLSearchParams({ ...fields, secret });
  const response = await fetch(address, { method: "POST", body }).catch(() => null);
  const reply = await response?.json().catch(() => null);
  if (!reply) throw new Error("Your clinic's service did not answer. Check your network, and try again.");
  if (!response.ok) throw new Error(reply.error.message);
  return reply;
}

// Found out first, so that the link is not spent on a browser that could not record.
function requireAbleBrowser() {
  if (!isSecureContext) {
    throw new Error("The microphone needs a link that starts with https. Ask your clinic for one.");
  }
  try {
    localStorage.setItem(`${DEVICE_KEY}.probe`, "1");
    localStorage.removeItem(`${DEVICE_KEY}.probe`);
  } catch {
    throw new Error("This browser may not save anything. Allow cookies for this site, and reload.");
  }
}

function pairedWearer() {
  try {
    return JSON.parse(localStorage.getItem(DEVICE_KEY)).wearer_id;
  } catch {
    return undefined;
  }
}

function openRecorder({ token, wearer_id }, use) {
  localStorage.setItem(DEVICE_KEY, JSON.stringify({ version: 1, token, wearer_id }));
  remember("use", use);
  location.replace(form.dataset.next);
}

// The link works once, so a browser whose microphone fails must leave it for another.
async function requireMicrophone() {
  try {
    (await openMicrophone(() => {})).close();
  } catch (cause) {
    withoutMicrophone.hidden = false;
    throw new Error(`${cause.message} Your link still works, here or in another browser.`, { cause });
  }
}

async function accept(event) {
  event.preventDefault();
  const buttons = form.querySelectorAll("button");
  for (const button of buttons) button.disabled = true;
  try {
    if (event.submitter !== withoutMicrophone) await requireMicrophone();
    openRecorder(await post(form.action, Object.fromEntries(new FormData(form))), "listen");
  } catch (error) {
    show(error);
    for (const button of buttons) button.disabled = false;
  }
}

async function start() {
  requireAbleBrowser();
  // The demo's link holds a token. Anywhere else, such a link would pair a phone without consent.
  const given = Object.fromEntries(new URLSearchParams(secret));
  if (given.token && given.wearer_id && LOOPBACK.includes(location.hostname)) {
    openRecorder(given, "try");
    return;
  }
  const { wearer_id } = await post(form.dataset.check);
  document.getElementById("wearer").textContent = wearer_id;
  document.getElementById("replaces").hidden = (pairedWearer() ?? wearer_id) === wearer_id;
  form.addEventListener("submit", accept);
  form.hidden = false;
}

addEventListener("hashchange", () => {
  // The skip link changes the fragment too, and must not lose the secret.
  if (document.getElementById(location.hash.slice(1))) history.replaceState(null, "", `#${secret}`);
  else location.reload();
});
start().catch((error) => {
  show(error);
  if (pairedWearer()) document.getElementById("paired").hidden = false;
});
