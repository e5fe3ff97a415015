// Numbers, lengths of time and times of day, as people read them.

export const number = (value) => Math.round(value).toLocaleString("en");
export const plural = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const percent = (share) => `${+(100 * share).toFixed(4)}%`;

export function length(seconds) {
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

/** The wearer's wall clock, or the time elapsed when the start is not known. */
export class Clock {
  constructor(changes, duration) {
    this.changes = changes;
    this.needsSeconds = !changes.length || duration < 3600;
  }

  wall(time) {
    return time + ((this.changes.findLast(([from]) => from <= time) ?? this.changes[0])?.[1] ?? 0);
  }

  time(time, withSeconds = this.needsSeconds) {
    const whole = Math.floor(this.wall(time) + 1e-3);
    const two = (value) => String(Math.floor(value)).padStart(2, "0");
    const hours = this.changes.length ? two((whole / 3600) % 24) : Math.floor(whole / 3600);
    const seconds = withSeconds || this.needsSeconds ? `:${two(whole % 60)}` : "";
    return `${hours}:${two((whole / 60) % 60)}${seconds}`;
  }

  span({ start, end }, withSeconds = end - start < 600) {
    const [from, to] = [start, end].map((time) => this.time(time, withSeconds));
    return from === to && end - start < 60 ? `at ${from}` : `${from} to ${to}`;
  }

  /** The last time, up to this one, at which the clock shows a multiple of `step`. */
  floor(time, step) {
    return time - (this.wall(time) % step);
  }
}
