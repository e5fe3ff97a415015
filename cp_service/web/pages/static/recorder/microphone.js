// The microphone, as frames at the service's rate.

// Each of these would reshape a cough.
const RAW = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const MONO = { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" };
const CAUSES = {
  NotAllowedError: "The microphone is blocked. Reload this page and allow it, or allow it in the browser's settings for this site.",
  NotFoundError: "This device has no microphone.",
  NotReadableError: "Another app is using the microphone.",
};

/** Calls `hear(samples, at)` with each frame and the time of its start, until it is closed. */
export async function openMicrophone(hear) {
  let context, track, capture;
  const close = () => {
    if (capture) capture.port.onmessage = null;
    track?.stop();
    if (context && context.state !== "closed") context.close();
  };
  try {
    const stream = await navigator.mediaDevices.getUserMedia({ audio: RAW });
    [track] = stream.getAudioTracks();
    // At the device's own rate, which opening the microphone can change.
    context = new AudioContext({ latencyHint: "playback" });
    await context.audioWorklet.addModule(new URL("capture.js", import.meta.url));
    capture = new AudioWorkletNode(context, "capture", MONO);
    capture.port.onmessage = ({ data }) => track.muted || hear(data.samples, data.at);
    context.createMediaStreamSource(stream).connect(capture);
    context.resume().catch(() => {}); // if it fails no frames come, which callers notice
  } catch (cause) {
    close();
    throw new Error(CAUSES[cause.name] ?? `The microphone failed: ${cause.message}`, { cause });
  }
  return { close, isLost: () => track.readyState === "ended" || context.state !== "running" };
}
