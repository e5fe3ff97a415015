// The coughs so far, and the parts of the page that only a signed-in phone has.

import { element, say } from "./dom.js";
import { recall, remember } from "./memory.js";
import { ask } from "./service.js";

const REFRESH_MS = 60_000;
const QUEUED_MS = 5000; // a service with a queue judges a clip after it has taken it

function showSignedIn(isSignedIn) {
  for (const part of document.querySelectorAll(".signed-in")) part.hidden = !isSignedIn;
}

function inWords({ hidden, coughs }) {
  if (hidden) return "Your clinic has hidden your results.";
  return coughs === null ? "" : `Coughs so far: ${coughs}`;
}

/** Returns a function to call when the service has been sent something new. */
export function followTonight(device) {
  let asked = 0;
  let again;
  const refresh = async () => {
    if (document.hidden) return;
    const turn = ++asked;
    const reply = await ask("GET", "/me/tonight.json").catch(({ status }) => status === 401 && {});
    if (!reply || turn !== asked) return; // with no network, the last count stands
    const isSignedIn = reply.wearer_id === device.wearer_id;
    remember("signed-in", isSignedIn);
    showSignedIn(isSignedIn);
    element("signed-out").hidden = isSignedIn;
    say("coughs", isSignedIn ? inWords(reply) : "");
  };
  showSignedIn(recall("signed-in"));
  setInterval(refresh, REFRESH_MS);
  document.addEventListener("visibilitychange", refresh);
  refresh();
  return () => {
    clearTimeout(again);
    again = setTimeout(refresh, QUEUED_MS);
    refresh();
  };
}
