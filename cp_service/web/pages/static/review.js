// Plays the sound as the page opens, and gives each button its key.

const MARGIN_S = 0.08; // so that the sound's own onset and tail are heard

function attachPlayer(audio) {
  const playhead = document.getElementById("playhead");
  const marked = [Number(audio.dataset.start) - MARGIN_S, Number(audio.dataset.end) + MARGIN_S];
  let stopAt;

  function follow() {
    if (audio.currentTime >= stopAt) audio.pause();
    const place = `${(100 * audio.currentTime) / audio.duration}%`;
    for (const end of ["x1", "x2"]) playhead.setAttribute(end, place);
    if (!audio.paused) requestAnimationFrame(follow);
  }

  function play(from, until) {
    audio.currentTime = from;
    stopAt = until;
    audio.play().catch(() => {}); // A browser may want a key or a click first.
  }

  audio.controls = false;
  audio.addEventListener("playing", follow);
  document.getElementById("playback").hidden = false;
  document.getElementById("replay").addEventListener("click", () => play(...marked));
  document.getElementById("with-context").addEventListener("click", () => play(0, Infinity));
  play(...marked);
}

document.addEventListener("keydown", (event) => {
  const isPlain = !(event.repeat || event.ctrlKey || event.metaKey || event.altKey);
  if (!isPlain || event.target.matches("select")) return;
  const key = CSS.escape(event.key.toLowerCase());
  document.querySelector(`[aria-keyshortcuts="${key}"]`)?.click();
});

const audio = document.querySelector("audio");
if (audio) attachPlayer(audio);
