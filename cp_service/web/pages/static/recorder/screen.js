// Keeps the screen on, since a locked phone gives a page no sound.

/**
 * Call it within a tap, before any prompt: WebKit grants the lock only then.
 * Returns a function that says whether the screen is being kept on.
 */
export function keepScreenOn(signal) {
  let lock = null;
  let isAsking = false;
  const isHeld = () => lock?.released === false;
  const ask = async () => {
    if (isAsking || isHeld() || document.hidden) return;
    isAsking = true;
    lock = await navigator.wakeLock?.request("screen").catch(() => null);
    isAsking = false;
    if (signal.aborted) lock?.release();
  };
  // The browser takes the lock from a hidden page, and may want another tap to give it back.
  for (const type of ["visibilitychange", "click"]) document.addEventListener(type, ask, { signal });
  signal.addEventListener("abort", () => lock?.release());
  ask();
  return () => isAsking || isHeld();
}
