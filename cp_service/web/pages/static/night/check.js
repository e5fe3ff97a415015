// Check by ear: sounds play one after another, and each takes one key or one tap.

import { isChord } from "./dom.js";
import { number, plural } from "./words.js";

export function mountCheck(parts, night, player) {
  if (!night.canCorrect) return;
  const answers = [...parts.checkAnswers.children];
  const history = [];
  let current = null;
  let before = night.total;

  function show() {
    const isOpen = !parts.checking.hidden;
    const { low, high, estimate, checked } = night.total;
    const heard = `${plural(night.heard.length, "sound")} heard`;
    if (!isOpen) {
      const canGoOn = Boolean(night.nextToHear());
      const gain = night.data.prior ? "the count gets more exact" : "the count follows your answers";
      parts.offer.hidden = !canGoOn && !night.heard.length;
      parts.check.hidden = !canGoOn;
      parts.offerNote.textContent = night.heard.length
        ? `${heard}.${canGoOn ? " Go on whenever you like." : ""}`
        : `Listen to a few sounds and say what they are: ${gain}.`;
      return;
    }
    parts.offer.hidden = true;
    const ending = checked ? "Every doubtful sound has been heard." : "No more sounds can be played.";
    parts.question.textContent = current ? `What is this sound, at ${night.clock.time(current.start, true)}?` : ending;
    parts.progress.textContent =
      `${heard}. Now ${number(low)} to ${number(high)}` +
      (history.length ? `, from ${number(before.low)} to ${number(before.high)}.` : ". Stop whenever you like.");
    parts.checkAnswers.hidden = parts.again.hidden = !current;
    parts.undo.disabled = !history.length;
    const [least, most] = [Math.min(low, before.low), Math.max(high, before.high)];
    const place = (bar, from, to) => {
      bar.style.left = `${(100 * (from - least)) / (most - least || 1)}%`;
      bar.style.width = `${(100 * (to - from)) / (most - least || 1)}%`;
    };
    place(parts.rangeWas, before.low, before.high);
    place(parts.rangeNow, low, high);
    place(parts.rangePoint, estimate, estimate);
  }

  function ask(sound) {
    current = sound;
    night.select(sound);
    player.play(sound);
    show();
    // The button that had the focus may just have been hidden or disabled.
    parts.checking.focus({ preventScroll: true });
  }

  parts.check.onclick = () => {
    if (!history.length) before = night.total;
    parts.checking.hidden = false;
    ask(night.nextToHear());
    parts.checking.scrollIntoView({ block: "nearest" });
  };
  for (const button of answers) {
    button.onclick = () => {
      history.push(current);
      night.answer(current, button.dataset.answer, true);
      ask(night.nextToHear());
    };
  }
  parts.again.onclick = () => ask(current);
  parts.undo.onclick = () => {
    const sound = history.pop();
    night.answer(sound, null, false);
    ask(sound);
  };
  parts.stop.onclick = () => {
    parts.checking.hidden = true;
    player.stop();
    night.select(null);
    show();
    (parts.check.hidden ? parts.chart : parts.check).focus({ preventScroll: true });
  };

  const byKey = new Map([["escape", parts.stop]]);
  for (const button of [...answers, parts.again, parts.undo]) {
    byKey.set(button.getAttribute("aria-keyshortcuts"), button);
  }
  document.addEventListener("keydown", (event) => {
    const isTyping = event.target.closest?.("input, select, textarea");
    const button = byKey.get(event.key?.toLowerCase());
    // A held key would answer for sounds that nobody heard.
    if (!button || button.closest("[hidden]") || isTyping || isChord(event) || event.repeat) return;
    event.preventDefault();
    if (answers.includes(button) && night.selected !== current) ask(current); // Another was played since.
    else button.click();
  });
  night.on("count", show);
  show();
}
