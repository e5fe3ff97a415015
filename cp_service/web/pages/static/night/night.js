// The night as it stands after each answer. Every part of the view reads it, and listens to it.

import { estimate, nextSound } from "./estimate.js";
import { boutsOf, gapsIn, monitoredIn } from "./figures.js";
import { Clock } from "./words.js";

export const CANNOT_TELL = "cannot tell";

/** What a sound adds to the count: what it was heard as, or else what the model said. */
export const kindOf = (sound) =>
  sound.heardAs && sound.heardAs !== CANNOT_TELL ? sound.heardAs : sound.countedAs;

const isCough = (sound) => kindOf(sound) === "cough";

export class NightState {
  #events = new EventTarget();
  #saving = Promise.resolve();
  #saved = new Map();
  #host;
  #coughsGiven;

  constructor(data, host) {
    this.#host = host;
    this.data = data;
    this.sounds = data.sounds.map(([id, start, end, countedAs, band, heardAs, drawn, audible, p]) => ({
      id, start, end, countedAs, band, heardAs, p,
      drawn: Boolean(drawn),
      audible: Boolean(audible && host.audio),
    }));
    this.monitored = data.monitored.map(([start, end]) => ({ start, end }));
    this.monitoredTime = monitoredIn(this.monitored, -Infinity, Infinity);
    this.gaps = gapsIn(this.monitored, data.duration);
    this.clock = new Clock(data.clock, data.duration);
    this.confidence = data.confidence;
    this.canCorrect = Boolean(host.save);
    this.selected = null;
    this.trouble = "";
    this.#coughsGiven = this.sounds.filter(isCough).length;
    host.restore?.(this.sounds);
    // The rest are most of a night, and neither play nor count.
    this.shown = this.sounds.filter((sound) => sound.audible || sound.countedAs || sound.heardAs);
    this.#recount();
  }

  /** The events are "count", "select" and "trouble". */
  on(name, listener) {
    this.#events.addEventListener(name, listener);
  }

  select(sound) {
    this.selected = sound;
    this.#tell("select");
  }

  complain(message) {
    this.trouble = message;
    this.#tell("trouble");
  }

  setConfidence(confidence) {
    this.confidence = confidence;
    this.#recount();
  }

  /** Shown at once, so that a slow host never holds up the listener. */
  answer(sound, heardAs, drawn) {
    if (!this.#saved.has(sound)) this.#saved.set(sound, { heardAs: sound.heardAs, drawn: sound.drawn });
    const given = { heardAs, drawn: drawn && heardAs !== null };
    Object.assign(sound, given);
    this.#recount();
    this.#saving = this.#saving.then(async () => {
      try {
        await this.#host.save({ ...sound, ...given });
        this.#saved.set(sound, given);
      } catch (error) {
        this.complain(`An answer was not saved, and has been taken back: ${error.message}`);
      }
      const isLatest = sound.heardAs === given.heardAs;
      if (isLatest && this.#saved.get(sound) !== given) {
        Object.assign(sound, this.#saved.get(sound));
        this.#recount();
      }
    });
  }

  /** The sound that is most worth hearing, if any is. */
  nextToHear() {
    if (this.data.prior) return nextSound(this.data.prior, this.sounds);
    const unheard = this.shown.filter((sound) => sound.audible && !sound.heardAs);
    return unheard.find(isCough) ?? unheard.find((sound) => this.setOf(sound).includes("cough")) ?? null;
  }

  /** The labels that are not ruled out. The margin is that of `significance` in Python. */
  setOf(sound) {
    return this.data.labels.filter((_, index) => sound.p[index] > 1 - this.confidence + 1e-12);
  }

  #recount() {
    this.coughs = this.shown.filter(isCough);
    this.bouts = boutsOf(this.coughs, this.data.boutGap);
    this.heard = this.shown.filter((sound) => sound.heardAs);
    const { prior } = this.data;
    this.total = prior ? estimate(prior, this.sounds, this.confidence) : this.#movedEstimate();
    this.#tell("count");
  }

  /** An older model cannot say what listening is worth, so its interval moves and does not shrink. */
  #movedEstimate() {
    const by = this.coughs.length - this.#coughsGiven;
    const sure = this.heard.filter((sound) => sound.heardAs === "cough").length;
    const moved = (name) => Math.max(sure, this.data.coughs[name] + by);
    const isInDoubt = (sound) => !sound.heardAs && (isCough(sound) || this.setOf(sound).includes("cough"));
    const checked = this.heard.length > 0 && !this.sounds.some(isInDoubt);
    return { estimate: moved("estimate"), low: moved("low"), high: moved("high"), checked };
  }

  #tell(name) {
    this.#events.dispatchEvent(new Event(name));
  }
}
