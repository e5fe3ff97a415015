// Listen and On motion: keeps the microphone and the screen on, and says when it cannot hear.

import { Journal } from "./journal.js";
import { LoudStretches } from "./loud-stretches.js";
import { openMicrophone } from "./microphone.js";
import { AfterTrigger, followMotion } from "./motion.js";

const CHECK_MS = 500;
const STALLED_MS = 2000;
const REOPEN_MS = 5000;

const HIDDEN = "The page was hidden or the screen was locked.";
const DEAF = "The microphone was muted, or in use by another app.";
const NO_MOTION = "No readings came from the motion sensor.";
const MAY_SLEEP = "This browser will not keep the screen on. Turn off the phone's auto-lock.";

const clock = () => new Date().toLocaleTimeString([], { timeStyle: "short" });

/** Monitor until `signal` aborts, and return the milliseconds heard once all is in the outbox. */
export async function monitor(mode, outbox, signal, show) {
  const motion = mode === "trigger" ? await followMotion(signal) : null;
  navigator.storage?.persist?.();
  return navigator.locks.request("coughsure-monitor", { ifAvailable: true }, (lock) => {
    if (!lock) throw new Error("The recorder is already running in another tab.");
    return new Monitor(mode, motion, outbox, show).run(signal);
  });
}

class Monitor {
  #journal;
  #motion;
  #show;
  #saved = Promise.resolve();
  #failed = false;
  #microphone = null;
  #wakeLock = null;
  #openedAt = -Infinity;
  #frameAt = -Infinity;
  #wasHearing = false;
  #notice = "";

  constructor(mode, motion, outbox, show) {
    [this.#motion, this.#show] = [motion, show];
    const newPicker = () => (motion ? new AfterTrigger(motion) : new LoudStretches());
    this.#journal = new Journal(mode, newPicker, (items) => {
      // After one failure nothing more is saved, or a later interval would cover the lost clip.
      this.#saved = this.#saved.then(() => outbox.add(items));
      this.#saved.catch(() => (this.#failed = true));
    });
  }

  async run(signal) {
    document.addEventListener("visibilitychange", () => document.hidden && this.#hide(), { signal });
    await this.#open();
    while (!signal.aborted && !this.#failed) {
      await this.#check();
      await new Promise((resolve) => {
        signal.onabort = resolve;
        setTimeout(resolve, CHECK_MS);
      });
    }
    this.#close();
    await this.#saved.catch((cause) => {
      throw new Error("The phone's storage is full or failing, so monitoring stopped.", { cause });
    });
    return this.#journal.heardMs;
  }

  async #open() {
    this.#close();
    this.#openedAt = performance.now();
    this.#microphone = await openMicrophone((samples, at) => {
      this.#frameAt = performance.now();
      if (document.hidden || this.#motion?.isLive() === false) this.#journal.pause();
      else this.#journal.hear(samples, at);
    });
    this.#openedAt = performance.now();
    this.#wakeLock = await navigator.wakeLock?.request().catch(() => null);
  }

  #close() {
    this.#journal.pause();
    this.#microphone?.close();
    this.#wakeLock?.release();
    this.#microphone = this.#wakeLock = null;
  }

  #hide() {
    this.#close();
    this.#openedAt = -Infinity;
    this.#update(HIDDEN);
  }

  async #check() {
    if (document.hidden) return this.#hide();
    const isLost = this.#microphone?.isLost() ?? true;
    if (isLost || performance.now() - this.#frameAt > STALLED_MS) this.#journal.pause();
    let obstacle = this.#motion?.isLive() === false ? NO_MOTION : DEAF;
    if (performance.now() - this.#openedAt < STALLED_MS && !this.#wasHearing) obstacle = "";
    this.#update(obstacle);
    if (isLost && performance.now() - this.#openedAt > REOPEN_MS) {
      await this.#open().catch((error) => (this.#notice = error.message));
    }
  }

  #update(obstacle) {
    const { isHearing, heardMs } = this.#journal;
    if (this.#wasHearing && !isHearing) this.#notice = `Paused at ${clock()}. ${obstacle}`;
    this.#wasHearing = isHearing;
    const maySleep = isHearing && (this.#wakeLock?.released ?? true);
    const notice = this.#notice || (isHearing ? "" : obstacle);
    this.#show({ isHearing, heardMs, notice: maySleep ? `${notice} ${MAY_SLEEP}` : notice });
  }
}
