// When and why a night went unheard: as intervals for the service, and in words for the morning.

import { recall, remember } from "./memory.js";
import { clock, length } from "./words.js";

const NOTE_MS = 5000;
const REPORT_MS = 60_000;
const WORTH_SAYING_MS = 60_000; // a glance at the phone in the morning is no lost night
const LONGEST_MS = 12 * 3600_000; // the service takes intervals of up to a day

export const CAUSES = {
  page_hidden: { state: "paused", words: "The page was hidden or the screen was locked." },
  page_closed: { state: "paused", words: "The page was closed or reloaded, or the phone turned off." },
  microphone_prompt: { state: "paused", words: "The browser was waiting for you to allow the microphone." },
  walking: { state: "paused", words: "Walking hides a raise of the hand." },
  microphone_silent: { state: "fault", words: "The microphone was muted, or in use by another app." },
  microphone_failed: { state: "fault", words: "The microphone could not be opened." },
  sensor_stalled: { state: "fault", words: "No readings came from the motion sensor." },
  storage_failed: { state: "fault", words: "The phone's storage was full or failing." },
};

/** One wearer's latest night. It is noted as it goes, since a page is killed with no warning. */
export class Gaps {
  #name;
  #save;
  #night;
  #notedAt = -Infinity;

  /** `save(items)` puts requests in the outbox. */
  constructor(wearerId, save) {
    [this.#name, this.#save] = [`night.${wearerId}`, save];
    this.#night = recall(this.#name) ?? {};
  }

  /** What cut the night short, or else its longest pause. Empty if it went well. */
  get account() {
    const { stop, longest } = this.#night;
    const why = ({ cause }) => CAUSES[cause]?.words ?? "";
    const sentences = [];
    if (longest) {
      const lost = length(longest.end - longest.start);
      sentences.push(`Paused at ${clock(longest.start)} for ${lost}. ${why(longest)}`);
    }
    if (stop) sentences.push(`Monitoring stopped early, at ${clock(stop.start)}. ${why(stop)}`);
    return sentences.join(" ");
  }

  /** Call it when no tab is monitoring, to close a night that its page did not live to end. */
  recover() {
    this.#night = recall(this.#name) ?? this.#night;
    if (this.#night.isRunning) this.fail("page_closed");
  }

  begin(mode, now) {
    this.#night = { mode, isRunning: true, heardAt: now };
    this.#note(now);
  }

  /** Sound is arriving. */
  hear(now) {
    const gap = this.#close(now);
    if (gap) {
      const lostMs = ({ start, end }) => end - start;
      const { longest } = this.#night;
      if (lostMs(gap) >= (longest ? lostMs(longest) : WORTH_SAYING_MS)) this.#night.longest = gap;
    }
    this.#night.heardAt = now;
    if (gap || Math.abs(now - this.#notedAt) >= NOTE_MS) this.#note(now);
  }

  /** No sound is arriving. A gap keeps the cause that it began with. */
  miss(cause, now) {
    const { gap } = this.#night;
    if (gap && now - gap.end < REPORT_MS) return;
    this.#open(cause);
    this.#report(now);
    this.#note(now);
  }

  /** The page is being unloaded. A gap that has only just begun is put down to that. */
  leave(now) {
    const { gap } = this.#night;
    if (!gap || now - gap.start > NOTE_MS) return;
    this.#night.gap = null;
    this.#note(now);
  }

  /** The wearer tapped Stop. */
  end(now) {
    const gap = this.#close(now);
    this.#finish(gap && gap.end - gap.start >= WORTH_SAYING_MS ? gap : null);
  }

  /** The night ended with no tap. When it should have ended is unknown, so the gap does not grow. */
  fail(cause) {
    this.#open(cause);
    this.#finish(this.#close(this.#night.gap.end));
  }

  #open(cause) {
    const { heardAt } = this.#night;
    this.#night.gap ??= { id: crypto.randomUUID(), start: heardAt, end: heardAt, cause };
  }

  #close(now) {
    const { gap } = this.#night;
    if (gap) this.#report(now);
    this.#night.gap = null;
    return gap;
  }

  #finish(stop) {
    Object.assign(this.#night, { stop, isRunning: false });
    remember(this.#name, this.#night);
  }

  #note(now) {
    this.#notedAt = now;
    remember(this.#name, this.#night);
  }

  #report(now) {
    const { gap, mode } = this.#night;
    gap.end = Math.max(gap.end, now);
    const [start, end] = [gap.start, Math.min(gap.end, gap.start + LONGEST_MS)].map((at) => new Date(at));
    const body = JSON.stringify({ start, end, mode, state: CAUSES[gap.cause].state });
    this.#save([{ path: `/v1/intervals/${gap.id}?cause=${gap.cause}`, body }]);
  }
}
