// The line under the timeline: what the chosen sound is, and correcting it by hand.

import { CANNOT_TELL } from "./night.js";

const NAMES = { cough: "a cough", sneeze: "a sneeze", other: "another sound" };

export function mountSound(parts, night) {
  const answers = [...parts.soundAnswers.children];
  for (const button of answers) {
    button.onclick = () => {
      const { selected } = night;
      const { answer } = button.dataset;
      night.answer(selected, selected.heardAs === answer ? null : answer, selected.drawn);
    };
  }

  function show() {
    const sound = night.selected;
    // To know what the model made of a sound would sway the listener.
    const isAsked = !parts.checking.hidden && !sound?.heardAs;
    parts.sound.textContent = sound && !isAsked ? describe(sound, night.clock) : "";
    parts.soundAnswers.hidden = !(night.canCorrect && sound && (sound.audible || sound.heardAs)) || isAsked;
    for (const button of answers) button.ariaPressed = String(button.dataset.answer === sound?.heardAs);
  }

  parts.play.hidden = !night.shown.some((sound) => sound.audible);
  parts.play.parentElement.hidden = !night.shown.length;
  night.on("select", show);
  night.on("count", show);
}

function describe({ start, countedAs, heardAs, audible }, clock) {
  let verdict = countedAs ? `counted as ${NAMES[countedAs]}` : "not counted";
  if (heardAs === CANNOT_TELL) verdict += ", and the listener could not tell";
  else if (heardAs) verdict = `heard as ${NAMES[heardAs]}`;
  return `${clock.time(start, true)}: ${verdict}.${audible ? "" : " Its audio is not kept here."}`;
}
