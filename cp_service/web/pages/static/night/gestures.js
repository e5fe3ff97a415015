// A mouse, a trackpad or fingers on the chart, as taps, moves and zooms. Places run from 0 to 1.

const TAP_PX = 6;

export function watchGestures(surface, { tap, move, zoom }) {
  const pointers = new Map();
  let travelled = 0;
  const width = () => surface.getBoundingClientRect().width;
  const place = (x) => (x - surface.getBoundingClientRect().left) / width();

  surface.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, event.clientX);
    surface.setPointerCapture(event.pointerId);
  });
  surface.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const [was, now] = [pointers.get(event.pointerId), event.clientX];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, now);
    travelled += Math.abs(now - was);
    const apart = (x) => Math.max(Math.abs(x - other), 20);
    if (other !== undefined) zoom(apart(was) / apart(now), place(other));
    else if (travelled > TAP_PX) move((was - now) / width());
  });
  surface.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled <= TAP_PX) tap(place(event.clientX));
  });
  surface.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  surface.addEventListener(
    "wheel",
    (event) => {
      const scale = event.deltaMode ? 30 : 1;
      const isSideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
      // Until the chart is chosen, the wheel scrolls the page. A trackpad's pinch comes with Ctrl.
      if (!isSideways && !event.ctrlKey && document.activeElement !== surface) return;
      event.preventDefault();
      if (isSideways) move((scale * event.deltaX) / width());
      else zoom(Math.exp(Math.max(-0.5, Math.min(0.5, (scale * event.deltaY) / 150))), place(event.clientX));
    },
    { passive: false },
  );
}
