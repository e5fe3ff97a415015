// Which part of the night is in view, and choosing a sound in it.

import { barLength, drawChart, drawOverview } from "./chart.js";
import { isChord } from "./dom.js";
import { between, firstFrom } from "./figures.js";
import { watchGestures } from "./gestures.js";
import { kindOf } from "./night.js";
import { mountSound } from "./sound.js";

const CLOSEST_S = 4;
const MARGIN_S = 3;
const REACH_PX = 22;
const PAPER_PX = 720;

export function mountTimeline(parts, night, player) {
  const duration = night.data.duration || 1;
  let view = { start: 0, end: duration };
  let width = parts.chart.getBoundingClientRect().width || PAPER_PX;
  const span = () => view.end - view.start;

  function draw(shown = view, across = width) {
    const isWhole = shown.end - shown.start >= duration - 1e-6;
    parts.scale.textContent = drawChart(parts.chart, night, shown, across);
    drawOverview(parts.overview, night, shown, across);
    parts.overview.classList.toggle("night-idle", isWhole);
    parts.shown.textContent = night.clock.span(shown);
    parts.zoomOut.ariaDisabled = parts.zoomAll.ariaDisabled = String(isWhole);
    parts.keyOther.hidden = night.shown.length === night.coughs.length;
    parts.keyGap.hidden = !night.gaps.length;
    const close = night.shown.some((sound) => sound.audible) ? "Choose a sound to hear it." : "";
    const hint = barLength(shown, across) ? "Choose a bar to look closer." : close;
    parts.hint.textContent = night.shown.length ? hint : "";
  }

  function look(start, length) {
    const fitted = Math.min(Math.max(length, CLOSEST_S), duration);
    const from = Math.min(Math.max(start + (length - fitted) / 2, 0), duration - fitted);
    view = { start: from, end: from + fitted };
    draw();
  }

  function show({ start, end }) {
    const margin = Math.max(MARGIN_S, (end - start) / 12);
    look(start - margin, end - start + 2 * margin);
  }

  function zoom(factor, place) {
    const length = Math.min(Math.max(span() * factor, CLOSEST_S), duration);
    look(view.start + place * (span() - length), length);
  }

  /** Toward the chosen sound, or else the cough nearest the middle, and not into empty time. */
  function zoomIn() {
    const middle = view.start + span() / 2;
    const aim = isInView(night.selected) ? night.selected : nearest(night.coughs, middle, span() / 2);
    look((aim?.start ?? middle) - span() / 6, span() / 3);
  }

  const move = (share) => look(view.start + share * span(), span());
  const isInView = (sound) => sound && sound.start >= view.start && sound.end <= view.end;

  function choose(sound) {
    if (!sound) return;
    night.select(sound);
    player.play(sound);
  }

  function tap(place) {
    const [time, reach] = [view.start + place * span(), (REACH_PX / width) * span()];
    const bar = barLength(view, width);
    const sound = (bar && nearest(night.coughs, time, reach)) || nearest(night.shown, time, reach);
    if (sound && bar) {
      const from = night.clock.floor(sound.start, bar);
      const alike = between(kindOf(sound) === "cough" ? night.coughs : night.shown, from - 1e-3, from + bar);
      const bout = night.bouts.find((own) => own.start <= sound.start && sound.start < own.end) ?? sound;
      const [start, end] = [Math.min(alike[0].start, bout.start), Math.max(alike.at(-1).end, bout.end)];
      // A bout too long to fit must not stop the tap from bringing the sound closer.
      show(end - start < span() / 2 ? { start, end } : sound);
    }
    choose(sound);
  }

  /** The item after or before the chosen sound, or else the first or last in view. */
  function neighbour(items, by) {
    if (!isInView(night.selected)) return items[by > 0 ? firstFrom(items, view.start) : firstFrom(items, view.end) - 1];
    return items[by > 0 ? firstFrom(items, night.selected.start + 1e-4) : firstFrom(items, night.selected.start) - 1];
  }

  const step = (by) => choose(neighbour(night.shown, by));

  function stepBout(by) {
    const bout = neighbour(night.bouts, by);
    if (!bout) return;
    show(bout);
    choose(night.coughs[firstFrom(night.coughs, bout.start)]);
  }

  const play = () => (isInView(night.selected) ? choose(night.selected) : step(1));
  const zoomOut = () => zoom(3, 0.5);
  const showAll = () => look(0, duration);
  const keys = {
    ArrowLeft: (event) => (event.shiftKey ? move(-0.25) : step(-1)),
    ArrowRight: (event) => (event.shiftKey ? move(0.25) : step(1)),
    PageUp: () => stepBout(-1),
    PageDown: () => stepBout(1),
    "+": zoomIn,
    "=": zoomIn,
    "-": zoomOut,
    0: showAll,
    Enter: play,
    " ": play,
  };
  parts.chart.addEventListener("keydown", (event) => {
    if (!keys[event.key] || isChord(event)) return;
    event.preventDefault();
    keys[event.key](event);
  });
  parts.zoomIn.onclick = zoomIn;
  parts.zoomOut.onclick = zoomOut;
  parts.zoomAll.onclick = showAll;
  parts.previous.onclick = () => step(-1);
  parts.next.onclick = () => step(1);
  parts.play.onclick = play;
  watchGestures(parts.chart, { tap, move, zoom });
  watchGestures(parts.overview, {
    tap: (place) => look(place * duration - span() / 2, span()),
    move: (share) => look(view.start - share * duration, span()),
    zoom: (factor) => zoom(factor, 0.5),
  });

  night.on("count", () => draw());
  night.on("select", () => {
    if (night.selected && !isInView(night.selected)) look(night.selected.start - span() / 2, span());
    else draw();
  });
  let isPrinting = false;
  new ResizeObserver(([{ contentRect }]) => {
    if (isPrinting || !contentRect.width || contentRect.width === width) return;
    width = contentRect.width;
    requestAnimationFrame(() => draw());
  }).observe(parts.chart);
  addEventListener("beforeprint", () => {
    isPrinting = true;
    draw({ start: 0, end: duration }, PAPER_PX);
  });
  addEventListener("afterprint", () => {
    isPrinting = false;
    draw();
  });
  mountSound(parts, night);
  draw();

  return {
    show(stretch) {
      show(stretch);
      parts.chart.focus({ preventScroll: true });
      parts.timeline.scrollIntoView({ block: "nearest" });
    },
  };
}

function nearest(sounds, time, reach) {
  const after = firstFrom(sounds, time);
  const distance = (sound) => Math.max(sound.start - time, time - sound.end, 0);
  const near = [sounds[after - 1], sounds[after]].filter((sound) => sound && distance(sound) <= reach);
  return near.sort((a, b) => distance(a) - distance(b))[0];
}
