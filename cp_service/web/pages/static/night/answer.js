// The answer that the page leads with, its warnings, and the hours that print beneath it.

import { element, tableRow } from "./dom.js";
import { between, longestQuiet, monitoredIn, worstStretch } from "./figures.js";
import { kindOf } from "./night.js";
import { length, number, percent, plural } from "./words.js";

const NOTHING = "–";
const PRINTED_WARNINGS = 4;
const PRINTED_ROWS = 12;

export function showAnswer(parts, night, showOnTimeline) {
  const show = () => {
    showCount(parts, night);
    showFigures(parts, night, showOnTimeline);
    showHours(parts.hours.tBodies[0], night);
  };
  night.on("count", show);
  show();
  parts.quality.textContent = night.data.quality;
  showWarnings(parts.warnings, night.data.warnings);
}

function showCount(parts, night) {
  const { estimate, low, high, checked } = night.total;
  const isUnknown = !night.data.hasCount;
  const confidence = percent(night.data.prior ? night.confidence : night.data.confidence);
  const range = low === high ? `Exactly ${number(low)}` : `Between ${number(low)} and ${number(high)}`;
  parts.count.textContent = isUnknown ? NOTHING : number(estimate);
  parts.unit.textContent = estimate === 1 ? "cough" : "coughs";
  parts.interval.textContent = isUnknown
    ? "Nothing was monitored, so the count is unknown."
    : `${range}, at ${confidence} confidence`;
  parts.checked.hidden = !checked || !night.heard.length;
  const sneezes = night.shown.filter((sound) => kindOf(sound) === "sneeze").length;
  parts.sneezes.textContent = isUnknown ? "" : `Sneezes: ${sneezes ? `${number(sneezes)} found` : "none found"}`;
}

function showFigures(parts, night, showOnTimeline) {
  const { coughs, bouts, monitoredTime, data } = night;
  const hasRate = monitoredTime >= data.leastForRate;
  const rate = (3600 * night.total.estimate) / monitoredTime;
  parts.rate.textContent = hasRate ? `${rate < 10 ? +rate.toFixed(1) : number(rate)} an hour` : NOTHING;
  const tooLittle = monitoredTime
    ? `needs ${length(data.leastForRate)}, and ${length(Math.min(monitoredTime, data.leastForRate - 60))} was monitored`
    : "no time is known to be monitored";
  parts.rateNote.textContent = hasRate ? `over ${length(monitoredTime)} monitored` : tooLittle;

  const most = bouts.reduce((longest, bout) => Math.max(longest, bout.coughs), 0);
  parts.bouts.textContent = data.hasCount ? number(bouts.length) : NOTHING;
  parts.boutsNote.textContent = most ? `the longest of ${plural(most, "cough")}` : "";

  const showStretch = (figure, link, stretch, text) => {
    figure.textContent = stretch ? text(stretch) : NOTHING;
    link.hidden = !stretch;
    link.textContent = stretch ? night.clock.span(stretch, false) : "";
    link.onclick = () => showOnTimeline(stretch);
  };
  const isTimed = data.hasCount && data.hasTimes;
  const worst = isTimed ? worstStretch(coughs, data.stretch) : null;
  const quiet = isTimed ? longestQuiet(coughs, night.monitored) : null;
  showStretch(parts.worst, parts.worstNote, worst, (own) => plural(own.coughs, "cough"));
  showStretch(parts.quiet, parts.quietNote, quiet, (own) => length(own.end - own.start));
}

function showHours(body, night) {
  const { duration } = night.data;
  const step = duration <= 3600 ? 600 : 3600 * Math.ceil(duration / 3600 / PRINTED_ROWS);
  const rows = [];
  for (let from = night.clock.floor(0, Math.min(step, 3600)); from < duration - 1; from += step) {
    const heard = monitoredIn(night.monitored, from, from + step);
    const count = (items) => (heard ? number(between(items, from, from + step).length) : NOTHING);
    const monitored = heard ? length(heard) : "not monitored";
    rows.push(tableRow(night.clock.time(Math.max(from, 0)), monitored, count(night.coughs), count(night.bouts)));
  }
  body.replaceChildren(...rows);
}

function showWarnings(list, warnings) {
  const items = warnings.map((warning) => element("li", warning));
  const unprinted = items.slice(PRINTED_WARNINGS);
  for (const item of unprinted) item.className = "night-screen";
  if (unprinted.length) {
    const more = element("li", `The page lists ${plural(unprinted.length, "more warning")}.`);
    items.push(Object.assign(more, { className: "night-paper" }));
  }
  list.replaceChildren(...items);
  list.hidden = !items.length;
}
