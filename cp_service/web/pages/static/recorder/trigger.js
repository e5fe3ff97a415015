// The watch agent's hand-raise trigger. watch_agent/triggering/hand_raise.py explains each constant, and
// tests/watch_agent/triggering/trigger_vectors.json holds them to the same results.

export const CLIP_S = 5;

const GRAVITY = 9.80665;
const STEP_S = 0.0317;
const GAP_S = 0.5;
const SETTLE_S = 0.3;
const POSTURE_S = 0.25;
const UNREST_S = 4.5;
const CLIMB_S = 1;
const ONSET = 1.5;
const WALKING = 2;
const WALKING_S = 3;
const WALKED = 1.5;
const UPWARD_ONSET = 0.7;
const UPWARD_LONGEST_S = 1;
const FALTERING = 0.1;
const UPWARD_SPEED = 0.04;
const UPWARD_SPEED_PER_UNREST = 0.9;
const FALLING = 0.2;
const TILT_DEG = 17;
const LONGEST_S = 0.5;
const SPEED = 0.6;
const SPEED_PER_UNREST = 0.6;
const BRAKING = 1.5;

const ZERO = [0, 0, 0];
const norm = (a) => Math.hypot(...a);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const plus = (a, b, times) => a.map((value, axis) => value + times * b[axis]);

/** With gravity: a push upwards that tilts the forearm. */
function upwardPush({ posture, weight, unrest, climb }) {
  const needed = UPWARD_SPEED + UPWARD_SPEED_PER_UNREST * unrest;
  let speed = climb < -FALLING ? -Infinity : Math.min(climb, 0);
  let topSpeed = 0;
  return (force, stepS) => {
    const upward = norm(force) - weight;
    speed += upward * stepS;
    topSpeed = Math.max(topSpeed, speed);
    if (topSpeed < needed) return { abandoned: upward < -FALTERING };
    const aligned = norm(force) * norm(posture);
    return { raised: dot(force, posture) < aligned * Math.cos((TILT_DEG * Math.PI) / 180) };
  };
}

/** Without gravity: gaining speed, then braking. */
function straightPush({ posture, unrest }) {
  const needed = SPEED + SPEED_PER_UNREST * unrest;
  let velocity = ZERO;
  return (force, stepS) => {
    const push = plus(force, posture, -1);
    const speed = norm(velocity);
    const braking = speed ? -dot(push, velocity) / speed : 0;
    if (speed >= needed) return { raised: braking > BRAKING };
    velocity = plus(velocity, push, stepS);
    return { abandoned: braking > 0 };
  };
}

/** Follows the wrist's posture and unrest, and judges each push against those before it. */
class Wrist {
  unrest = 0;
  climb = 0;
  #watchedS = 0;
  #restlessS = 0;
  #pushS = 0;
  #longestS = 0;
  #push = null;

  constructor(force) {
    this.posture = force;
    this.weight = norm(force);
  }

  isWalking() {
    return this.#restlessS >= WALKING_S;
  }

  isRaised(force, stepS) {
    const magnitude = norm(force);
    const away = plus(force, this.posture, -1);
    const stray = norm(away);
    if (!this.#push && stray > ONSET && this.#watchedS >= SETTLE_S) {
      this.#pushS = 0;
      const isWeightless = this.weight < GRAVITY / 2;
      this.#longestS = isWeightless ? LONGEST_S : UPWARD_LONGEST_S;
      if (isWeightless) this.#push = straightPush(this);
      else if (magnitude - this.weight > UPWARD_ONSET) this.#push = upwardPush(this);
    }

    this.#watchedS += stepS;
    this.posture = plus(this.posture, away, stepS / (POSTURE_S + stepS));
    const share = stepS / (this.#watchedS > UNREST_S ? UNREST_S + stepS : this.#watchedS);
    this.unrest += share * (stray - this.unrest);
    this.weight += share * (magnitude - this.weight);
    this.climb += stepS * (magnitude - this.weight - this.climb / CLIMB_S);
    const isRestless = this.unrest > (this.isWalking() ? WALKED : WALKING);
    this.#restlessS = isRestless ? this.#restlessS + stepS : 0;

    if (!this.#push) return false;
    this.#pushS += stepS;
    const { raised = false, abandoned = false } = this.#push(force, stepS);
    if (raised || abandoned || this.#pushS > this.#longestS) this.#push = null;
    return raised;
  }
}

export class Trigger {
  #wrist;
  #readings = [];
  #steppedS = -Infinity;
  #heldUntilS = -Infinity;

  /** Take the next reading, in seconds and m/s², and say whether a clip starts at it. */
  fires(timeS, ...force) {
    if (!this.#detects(timeS, force) || timeS < this.#heldUntilS) return false;
    this.#heldUntilS = timeS + CLIP_S;
    return true;
  }

  /** Whether the arm keeps swinging, as in a walk, so that a raise would be missed. */
  isWalking() {
    return this.#wrist?.isWalking() ?? false;
  }

  #detects(timeS, force) {
    const stepS = timeS - this.#steppedS;
    if (!(stepS >= 0 && stepS <= GAP_S)) {
      [this.#wrist, this.#readings, this.#steppedS] = [new Wrist(force), [], timeS];
      return false;
    }
    this.#readings.push(force);
    if (Math.floor(timeS / STEP_S) === Math.floor(this.#steppedS / STEP_S)) return false;
    const readings = this.#readings.splice(0);
    const total = readings.reduce((sum, reading) => plus(sum, reading, 1));
    const mean = total.map((value) => value / readings.length);
    this.#steppedS = timeS;
    return this.#wrist.isRaised(mean, stepS);
  }
}
