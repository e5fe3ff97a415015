// Moves the progress bar of each recording that is being scored.

const POLL_MS = 1000;

// `onEnd` is called once one has been scored, has failed or has been removed.
export async function followScoring(onEnd) {
  for (const card of document.querySelectorAll("[data-state=waiting]")) {
    const response = await fetch(card.dataset.address + card.id).catch(() => null);
    const recording = response?.ok && (await response.json().catch(() => null));
    if (recording?.state === "waiting") card.querySelector("progress").value = recording.progress;
    else if (recording || response?.status === 404) await onEnd();
  }
  setTimeout(followScoring, POLL_MS, onEnd);
}
