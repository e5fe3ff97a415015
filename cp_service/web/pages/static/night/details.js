// Details: the confidence, clear and possible sounds, and the chosen sound's p-values.

import { tableRow } from "./dom.js";
import { kindOf } from "./night.js";
import { length, number, percent, plural } from "./words.js";

const LEVELS = [0.5, 0.8, 0.9, 0.95, 0.99];

export function mountDetails(parts, night, onConfidence) {
  const levels = [...new Set([...LEVELS, night.confidence])].sort((a, b) => a - b);
  for (const level of levels) parts.confidence.add(new Option(percent(level), level));
  parts.confidence.value = night.confidence;
  parts.confidence.onchange = () => {
    night.setConfidence(Number(parts.confidence.value));
    onConfidence?.(night.confidence);
  };
  const details = parts.confidence.closest("details");
  const show = () => details.open && showDetails(parts, night);
  details.addEventListener("toggle", show);
  night.on("count", show);
  night.on("select", show);
}

function showDetails(parts, night) {
  const { data, sounds, selected } = night;
  parts.method.textContent =
    `Of ${plural(sounds.length, "sound")}, ${number(night.coughs.length)} count as coughs, and the timeline shows those. ` +
    "The number at the top also allows for coughs that were missed, and for other sounds that were taken for coughs. " +
    `A bout is two or more coughs with gaps of at most ${data.boutGap} s. ` +
    `The worst stretch is the ${length(data.stretch)} with the most coughs.`;
  const sets = sounds.map((sound) => night.setOf(sound));
  const row = (label, heading) => {
    const possible = sets.filter((set) => set.includes(label));
    const clear = possible.filter((set) => set.length === 1);
    const counted = night.shown.filter((sound) => kindOf(sound) === label);
    return tableRow(heading, ...[counted, clear, possible].map((own) => number(own.length)));
  };
  parts.sets.replaceChildren(row("cough", "Coughs"), row("sneeze", "Sneezes"));
  const pValues = selected?.p.map((p, index) => `${data.labels[index]} ${p.toFixed(3)}`);
  parts.pValues.textContent = selected
    ? `The sound at ${night.clock.time(selected.start, true)} has these p-values: ${pValues.join(", ")}. ` +
      `Not ruled out: ${night.setOf(selected).join(", ") || "nothing"}.`
    : "Choose a sound on the timeline to see its p-values.";
}
