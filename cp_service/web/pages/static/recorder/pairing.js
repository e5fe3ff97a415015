// Getting a pairing back, giving one to a home-screen icon, and keeping the browser from erasing it.

import { element, say } from "./dom.js";
import { ask, pair } from "./service.js";

/** The device, once the sign-in or a code has paired this browser. */
export async function regainPairing() {
  try {
    return await pair();
  } catch (error) {
    if (error.status !== 401) say("code-problem", error.message);
  }
  const form = element("unpaired");
  form.hidden = false;
  return new Promise((resolve) => {
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      form.elements.pair.disabled = true;
      try {
        resolve(await pair(form.elements.code.value));
        form.hidden = true;
      } catch (error) {
        say("code-problem", error.message);
      }
      form.elements.pair.disabled = false;
    });
  });
}

export async function showCode() {
  try {
    const { code, expires_in_s: seconds } = await ask("POST", "/me/code");
    say("code", code);
    say("code-note", `It works once, within ${Math.round(seconds / 60)} minutes.`);
  } catch (error) {
    say("code", "");
    say("code-note", error.message);
  }
}

/** Ask that the pairing and the outbox be kept, and warn if the browser will not promise it. */
export async function keepStorage() {
  const isKept = await navigator.storage?.persist?.().catch(() => false);
  element("evictable").hidden = Boolean(isKept);
}
