// On motion: the accelerometer, and the seconds of sound that follow each raise of the hand.

import { FEWEST_FRAMES, FRAME_MS } from "./frames.js";
import { CLIP_S, Trigger } from "./trigger.js";

const STALE_MS = 1000;
const CLIP_FRAMES = (CLIP_S * 1000) / FRAME_MS;
// iOS has no setting for this: it remembers a refusal until the app is closed.
const REFUSED =
  "Motion was refused. Close the browser fully, by swiping it away among your open apps. " +
  "Then open this page, tap Start and allow motion. Listen works without it.";

/** Call it from a tap: iOS asks the wearer only then. */
export async function followMotion(signal) {
  if ((await globalThis.DeviceMotionEvent?.requestPermission?.()) === "denied") {
    throw new Error(REFUSED);
  }
  const trigger = new Trigger();
  let readAt = -Infinity;
  const motion = { firedAt: -Infinity, isLive: () => performance.now() - readAt < STALE_MS };
  // A clip that began before the walk is heard to its end.
  motion.isWalking = () => trigger.isWalking() && Date.now() - motion.firedAt > CLIP_S * 1000;
  const read = ({ timeStamp, accelerationIncludingGravity: force }) => {
    if (!Number.isFinite(force?.x)) return;
    readAt = performance.now();
    const fired = trigger.fires(timeStamp / 1000, force.x, force.y, force.z);
    if (fired && !trigger.isWalking()) motion.firedAt = Date.now();
  };
  addEventListener("devicemotion", read, { signal });
  return motion;
}

/** A picker for the journal. It holds no frame that began before a trigger. */
export class AfterTrigger {
  #motion;
  #takenAt;
  #seen = 0;
  #frames = [];

  constructor(motion) {
    [this.#motion, this.#takenAt] = [motion, motion.firedAt];
  }

  get settled() {
    return this.#seen - this.#frames.length;
  }

  push(samples, at) {
    const { firedAt } = this.#motion;
    this.#seen++;
    if (!this.#frames.length) {
      if (firedAt === this.#takenAt || at < firedAt) return [];
      this.#takenAt = firedAt;
    }
    return this.#frames.push(samples) < CLIP_FRAMES ? [] : this.finish();
  }

  finish() {
    const stretch = { first: this.settled, frames: this.#frames.splice(0) };
    return stretch.frames.length < FEWEST_FRAMES ? [] : [stretch];
  }
}
