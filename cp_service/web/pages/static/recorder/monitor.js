// Listen and On motion: keeps the microphone and the screen on, and says when it cannot hear.

import { CAUSES } from "./gaps.js";
import { Journal } from "./journal.js";
import { LoudStretches } from "./loud-stretches.js";
import { openMicrophone } from "./microphone.js";
import { AfterTrigger, followMotion } from "./motion.js";
import { keepScreenOn } from "./screen.js";
import { clock } from "./words.js";

const LOCK = "coughsure-monitor";
const CHECK_MS = 500;
const STALLED_MS = 2000;
const REOPEN_MS = 5000;

const ALLOW = "If the browser asks for the microphone, allow it.";
const MAY_SLEEP = "The screen may lock, which stops the monitoring. Tap this page, or turn off auto-lock.";

/**
 * Monitor until `signal` aborts, and return the milliseconds heard once all is in the outbox.
 * Call it within a tap. `page` has the `outbox`, the `gaps`, `show(state)` and `showLevel(samples)`.
 */
export async function monitor(mode, signal, page) {
  const isScreenOn = keepScreenOn(signal);
  const motion = mode === "trigger" ? await followMotion(signal) : null;
  return navigator.locks.request(LOCK, { ifAvailable: true }, (lock) => {
    if (!lock) throw new Error("The recorder is already running in another tab.");
    return new Monitor(mode, motion, isScreenOn, signal, page).run();
  });
}

/** Close the night of a page that died. One that runs in another tab is left alone. */
export function recoverNight(gaps) {
  // A reloaded page's lock can outlive it by a moment.
  const signal = AbortSignal.timeout(STALLED_MS);
  return navigator.locks.request(LOCK, { signal }, () => gaps.recover()).catch(() => {});
}

class Monitor {
  #mode;
  #motion;
  #isScreenOn;
  #signal;
  #page;
  #journal;
  #saved = Promise.resolve();
  #failed = false;
  #microphone = null;
  #isOpening = false;
  #openError = null;
  #openedAt = -Infinity;
  #frameAt = -Infinity;
  #wasHearing = false;
  #lastPause = "";

  constructor(mode, motion, isScreenOn, signal, page) {
    [this.#mode, this.#motion, this.#isScreenOn] = [mode, motion, isScreenOn];
    [this.#signal, this.#page] = [signal, page];
    const newPicker = () => (motion ? new AfterTrigger(motion) : new LoudStretches());
    this.#journal = new Journal(mode, newPicker, (items) => {
      // After one failure nothing more is saved, or a later interval would cover the lost clip.
      this.#saved = this.#saved.then(() => page.outbox.add(items));
      this.#saved.catch(() => (this.#failed = true));
    });
  }

  async run() {
    const [signal, { gaps }] = [this.#signal, this.#page];
    const stopped = new Promise((resolve) => signal.addEventListener("abort", resolve));
    if (!signal.aborted) await Promise.race([this.#open(), stopped]);
    if (this.#openError) throw this.#openError;
    if (!this.#microphone) return 0;
    gaps.recover();
    gaps.begin(this.#mode, Date.now());
    const hide = () => document.hidden && this.#check();
    document.addEventListener("visibilitychange", hide, { signal });
    document.addEventListener("click", () => (this.#openError = null), { signal });
    // Unloading a page also hides it, before this event or after, which is not the cause to give.
    const leave = ({ persisted }) => {
      if (persisted) return;
      document.removeEventListener("visibilitychange", hide);
      this.#close();
      gaps.leave(Date.now());
    };
    addEventListener("pagehide", leave, { signal });
    while (!signal.aborted && !this.#failed) {
      this.#check();
      await new Promise((resolve) => {
        signal.onabort = resolve;
        setTimeout(resolve, CHECK_MS);
      });
    }
    this.#close();
    await this.#saved.catch((cause) => {
      gaps.fail("storage_failed");
      throw new Error(`${gaps.account} Free some space, and start again.`, { cause });
    });
    gaps.end(Date.now());
    return this.#journal.heardMs;
  }

  /** This lasts as long as the browser's prompt, which iOS shows again after a minute's pause. */
  async #open() {
    this.#close();
    [this.#isOpening, this.#openedAt] = [true, performance.now()];
    try {
      this.#microphone = await openMicrophone((samples, at) => this.#hear(samples, at));
      this.#openError = null;
    } catch (error) {
      this.#openError = error;
    }
    [this.#isOpening, this.#openedAt] = [false, performance.now()];
    if (this.#signal.aborted || this.#failed) this.#close();
  }

  #hear(samples, at) {
    this.#frameAt = performance.now();
    this.#page.showLevel(samples);
    const missesRaises = this.#motion?.isLive() === false || this.#motion?.isWalking();
    if (document.hidden || missesRaises) this.#journal.pause();
    else this.#journal.hear(samples, at);
  }

  #close() {
    this.#journal.pause();
    this.#microphone?.close();
    this.#microphone = null;
  }

  #check() {
    if (document.hidden) {
      this.#close();
      [this.#openedAt, this.#openError] = [-Infinity, null];
      return this.#update("page_hidden");
    }
    const isLost = this.#microphone?.isLost() ?? true;
    if (isLost || performance.now() - this.#frameAt > STALLED_MS) this.#journal.pause();
    // After a refusal only a tap asks again, or the prompt would never go away.
    const mayAsk = !this.#isOpening && this.#openError?.cause?.name !== "NotAllowedError";
    if (isLost && mayAsk && performance.now() - this.#openedAt > REOPEN_MS) this.#open();
    this.#update(this.#obstacle());
  }

  /** Why nothing would be heard now, or null while the microphone may just be starting. */
  #obstacle() {
    if (this.#openError) return "microphone_failed";
    if (performance.now() - this.#openedAt < STALLED_MS && !this.#wasHearing) return null;
    if (this.#isOpening && !this.#wasHearing) return "microphone_prompt";
    if (this.#motion?.isLive() === false) return "sensor_stalled";
    return this.#motion?.isWalking() ? "walking" : "microphone_silent";
  }

  #update(cause) {
    const [{ isHearing, heardMs }, { gaps, show }, now] = [this.#journal, this.#page, Date.now()];
    const why = CAUSES[cause]?.words;
    if (isHearing) gaps.hear(now);
    else if (cause) gaps.miss(cause, now);
    if (this.#wasHearing && !isHearing) this.#lastPause = `Paused at ${clock(now)}. ${why}`;
    this.#wasHearing = isHearing;
    let notices = [gaps.account || this.#lastPause, !this.#isScreenOn() && MAY_SLEEP];
    if (!isHearing) {
      const advice = this.#openError ? `${this.#openError.message} A tap here tries again.` : "";
      notices = [this.#lastPause || why, cause === "microphone_prompt" ? ALLOW : advice];
    }
    show({ isHearing, heardMs, notice: notices.filter(Boolean).join(" ") });
  }
}
