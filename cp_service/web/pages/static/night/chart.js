// Draws a part of the night: bars of coughs from afar, and each sound from close by.

import { shape } from "./dom.js";
import { between, firstFrom } from "./figures.js";
import { kindOf } from "./night.js";
import { length, plural } from "./words.js";

const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];
const [TOP, BASE, LANE, AXIS, HEIGHT] = [22, 150, 157, 192, 200];
const OVERVIEW_HEIGHT = 26;
const CLOSE_PX_PER_S = 10;

const stepOver = (least) => STEPS.find((step) => step >= least) ?? 86400 * Math.ceil(least / 86400);
const box = (x, y, width, height) => `M${x.toFixed(1)} ${y.toFixed(1)}h${width.toFixed(1)}v${height.toFixed(1)}h${-width.toFixed(1)}z`;

/** The seconds in one bar, or 0 when the view is close enough to show each sound. */
export function barLength(view, width) {
  const secondsPerPx = (view.end - view.start) / width;
  return secondsPerPx <= 1 / CLOSE_PX_PER_S ? 0 : stepOver(7 * secondsPerPx);
}

/** Returns what the marks mean, for the legend. */
export function drawChart(svg, night, view, width) {
  const x = (time) => ((time - view.start) / (view.end - view.start)) * width;
  const bar = barLength(view, width);
  const near = between(night.shown, view.start - 10, view.end);
  const others = near.filter((sound) => kindOf(sound) !== "cough");
  svg.setAttribute("viewBox", `0 0 ${width} ${HEIGHT}`);
  svg.replaceChildren(
    hatching(),
    gaps(night, view, x, TOP, BASE - TOP),
    ...axis(night.clock, view, x, width),
    ...(bar ? [...bars(night, view, x, bar, width), ticks(others, x)] : closeUp(night, near, view, x)),
    ...marker(night.selected, x),
  );
  return bar ? `coughs in each ${length(bar)}` : "a cough";
}

export function drawOverview(svg, night, view, width) {
  const whole = { start: 0, end: night.data.duration || 1 };
  const x = (time) => (time / whole.end) * width;
  const frame = { x: x(view.start), width: Math.max(3, x(view.end) - x(view.start)) };
  svg.setAttribute("viewBox", `0 0 ${width} ${OVERVIEW_HEIGHT}`);
  svg.replaceChildren(
    gaps(night, whole, x, 0, OVERVIEW_HEIGHT),
    shape("path", { class: "night-cough", d: columns(night.coughs, x, 8, 10) }),
    shape("rect", { class: "night-frame", ...frame, y: 1, height: OVERVIEW_HEIGHT - 2, rx: 3 }),
  );
}

function hatching() {
  const size = { width: 6, height: 6, patternUnits: "userSpaceOnUse" };
  const pattern = shape("pattern", { id: "night-hatch", ...size, patternTransform: "rotate(45)" });
  pattern.append(shape("rect", { class: "night-hatch", width: 2, height: 6 }));
  return pattern;
}

function gaps(night, view, x, y, height) {
  const boxes = night.gaps
    .filter((gap) => gap.end > view.start && gap.start < view.end)
    .map((gap) => [x(Math.max(gap.start, view.start)), x(Math.min(gap.end, view.end))])
    .map(([left, right]) => box(left, y, Math.max(right - left, 1), height));
  return shape("path", { class: "night-gap", fill: "url(#night-hatch)", d: boxes.join("") });
}

function axis(clock, view, x, width) {
  const step = stepOver((80 * (view.end - view.start)) / width);
  const marks = [shape("path", { class: "night-base", d: `M0 ${BASE}H${width}` })];
  for (let time = clock.floor(view.start, step); time <= view.end; time += step) {
    if (x(time) < 26 || x(time) > width - 26) continue;
    marks.push(shape("path", { class: "night-grid", d: `M${x(time)} ${TOP}V${AXIS - 16}` }));
    marks.push(shape("text", { x: x(time), y: AXIS, "text-anchor": "middle" }, clock.time(time, step < 60)));
  }
  return marks;
}

function bars(night, view, x, step, width) {
  const bins = [];
  for (let start = night.clock.floor(view.start, step); start < view.end; start += step) {
    const count = firstFrom(night.coughs, start + step) - firstFrom(night.coughs, start);
    if (count) bins.push({ start, end: start + step, count });
  }
  const most = Math.max(...bins.map((bin) => bin.count), 0);
  const y = (count) => BASE - (count / Math.max(most, 4)) * (BASE - TOP);
  const marks = bins.map((bin) => {
    const across = { x: x(bin.start) + 0.75, width: x(bin.end) - x(bin.start) - 1.5 };
    const mark = shape("rect", { class: "night-cough", ...across, y: y(bin.count), height: BASE - y(bin.count), rx: 1.5 });
    mark.append(shape("title", {}, `${plural(bin.count, "cough")}, ${night.clock.span(bin, step < 60)}`));
    return mark;
  });
  if (!most) return [];
  const tallest = bins.find((bin) => bin.count === most);
  const middle = Math.min(Math.max(x(tallest.start + step / 2), 12), width - 12);
  return [...marks, shape("text", { x: middle, y: y(most) - 6, "text-anchor": "middle" }, most)];
}

/** One thin mark for each pixel that has a sound, however many share it. */
function columns(sounds, x, y, height) {
  const places = new Set(sounds.map((sound) => Math.round(x(sound.start))));
  return [...places].map((left) => box(left, y, 1.5, height)).join("");
}

const ticks = (sounds, x) => shape("path", { class: "night-other", d: columns(sounds, x, LANE, 10) });

function closeUp(night, sounds, view, x) {
  const marks = [];
  for (const bout of night.bouts.filter((own) => own.end > view.start && own.start < view.end)) {
    const [left, right] = [x(bout.start), x(bout.end)];
    marks.push(shape("path", { class: "night-bout", d: `M${left} 56v-6H${right}v6` }));
    if (right - left < 44) continue;
    const middle = (Math.max(left, 0) + Math.min(right, x(view.end))) / 2;
    marks.push(shape("text", { x: middle, y: 43, "text-anchor": "middle" }, `bout of ${bout.coughs}`));
  }
  for (const sound of sounds) {
    const isCough = kindOf(sound) === "cough";
    const height = isCough ? 86 : 36;
    const across = { x: x(sound.start), width: Math.max(3, x(sound.end) - x(sound.start) - 1.5) };
    marks.push(shape("rect", { class: isCough ? "night-cough" : "night-other", ...across, y: BASE - height, height, rx: 3 }));
    if (sound.heardAs) marks.push(shape("text", { x: across.x + across.width / 2, y: LANE + 10, "text-anchor": "middle" }, "✓"));
  }
  return marks;
}

function marker(sound, x) {
  if (!sound) return [];
  const middle = x((sound.start + sound.end) / 2);
  return [shape("path", { class: "night-marker", d: `M${middle} ${BASE}V12l-5 -8h10l-5 8` })];
}
