import { SAMPLE_RATE } from "./frames.js";

// Each of these would reshape a cough.
const RAW = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const MONO = { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" };
const CAUSES = {
  NotAllowedError: "The microphone is blocked. Allow it in this site's settings.",
  NotFoundError: "This device has no microphone.",
  NotReadableError: "Another app is using the microphone.",
};

/** Calls `hear(samples, at)` with each frame and the time of its start, until it is closed. */
export async function openMicrophone(hear) {
  const context = new AudioContext({ sampleRate: SAMPLE_RATE, latencyHint: "playback" });
  let track, capture;
  const close = () => {
    if (capture) capture.port.onmessage = null;
    track?.stop();
    if (context.state !== "closed") context.close();
  };
  try {
    await context.audioWorklet.addModule(new URL("capture.js", import.meta.url));
    const stream = await navigator.mediaDevices.getUserMedia({ audio: RAW });
    [track] = stream.getAudioTracks();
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
