// Bouts and stretches among coughs in order of time. Bouts follow the rule of reports/nights/night.py.

const ROUNDING = 1e-9; // In floats, 4.4 - 2.4 is over 2.

/** The index of the first item that starts at `time` or later. */
export function firstFrom(items, time) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle].start < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const between = (items, start, end) =>
  items.slice(firstFrom(items, start), firstFrom(items, end));

export function boutsOf(coughs, gap) {
  const runs = [];
  for (const { start, end } of coughs) {
    const run = runs.at(-1);
    if (run && start - run.end <= gap + ROUNDING) {
      run.end = Math.max(run.end, end);
      run.coughs += 1;
    } else runs.push({ start, end, coughs: 1 });
  }
  return runs.filter((run) => run.coughs > 1);
}

export function worstStretch(coughs, longest) {
  let worst = null;
  coughs.forEach(({ start }, first) => {
    const after = firstFrom(coughs, start + longest);
    if (after - first > (worst?.coughs ?? 0)) {
      worst = { start, end: coughs[after - 1].end, coughs: after - first };
    }
  });
  return worst;
}

export function longestQuiet(coughs, monitored) {
  let longest = null;
  const consider = (start, end) => {
    if (end - start > (longest ? longest.end - longest.start : 0)) longest = { start, end };
  };
  for (const span of monitored) {
    let from = span.start;
    for (const cough of between(coughs, span.start, span.end)) {
      consider(from, cough.start);
      from = Math.max(from, cough.end);
    }
    consider(from, span.end);
  }
  return longest;
}

export function monitoredIn(monitored, start, end) {
  const shared = (span) => Math.max(0, Math.min(end, span.end) - Math.max(start, span.start));
  return monitored.reduce((sum, span) => sum + shared(span), 0);
}

export function gapsIn(monitored, duration) {
  const starts = [0, ...monitored.map((span) => span.end)];
  const gaps = starts.map((start, index) => ({ start, end: monitored[index]?.start ?? duration }));
  return gaps.filter((gap) => gap.end - gap.start > 1e-3);
}
