import { element, say } from "./dom.js";
import { level } from "./frames.js";
import { Gaps } from "./gaps.js";
import { recall, remember } from "./memory.js";
import { monitor, recoverNight } from "./monitor.js";
import { Outbox } from "./outbox.js";
import { keepStorage, regainPairing, showCode } from "./pairing.js";
import { pairedDevice } from "./service.js";
import { followTonight } from "./tonight.js";
import { tryIt } from "./try-it.js";
import { length } from "./words.js";

const WATCHING = { listen: "Listening.", trigger: "Watching for a raised hand." };
const METER_DB = 80; // under full scale, where the meter starts
const METER_FALL_DB = 3; // in a frame, so that a short sound can be seen

const form = element("recorder");
let device, outbox, gaps, refreshCoughs;
let running = null;
let clipsCounted = 0;

function show({ status = "Not monitoring.", detail = "", notice = "" }) {
  for (const [id, text] of Object.entries({ status, detail, notice })) say(id, text);
}

function showLevel(samples) {
  const meter = element("level");
  meter.value = Math.round(Math.max(METER_DB + 20 * Math.log10(level(samples)), meter.value - METER_FALL_DB));
}

function showOutbox(waiting, problem) {
  const state = waiting ? `Saved on this phone, waiting to be sent: ${waiting}.` : "Nothing waits to be sent.";
  say("outbox", `${state} ${problem}`);
  if (waiting || !outbox || outbox.clipsSent === clipsCounted) return;
  clipsCounted = outbox.clipsSent;
  refreshCoughs();
}

function showUse() {
  for (const about of form.querySelectorAll(".about")) {
    about.hidden = !about.dataset.use.split(" ").includes(form.elements.use.value);
  }
}

const monitored = (ms) => `Monitored for ${length(ms)}.`;

async function run(use, signal) {
  if (use === "try") return tryIt(device, signal, (status) => show({ status }), showLevel);
  const showState = ({ isHearing, heardMs, notice }) => {
    document.body.classList.add("monitoring");
    if (!isHearing) element("level").value = 0;
    show({ status: isHearing ? WATCHING[use] : undefined, detail: monitored(heardMs), notice });
  };
  const monitoring = monitor(use, signal, { outbox, gaps, show: showState, showLevel });
  keepStorage();
  const totalMs = await monitoring;
  refreshCoughs();
  return { detail: monitored(totalMs), notice: gaps.account };
}

function setRunning(controller) {
  running?.abort();
  running = controller;
  element("button").textContent = running ? "Stop" : "Start";
  element("uses").disabled = Boolean(running);
  element("level").value = 0;
  document.body.classList.remove("monitoring");
}

async function press(event) {
  event.preventDefault();
  if (running) return running.abort();
  setRunning(new AbortController());
  show({ status: "Starting…" });
  show(await run(form.elements.use.value, running.signal).catch(({ message }) => ({ notice: message })));
  setRunning(null);
}

async function openStorage() {
  if (!isSecureContext) throw new Error("a browser allows the microphone only over HTTPS");
  outbox = await Outbox.open(device, showOutbox);
  // A gap that cannot be saved is still left out of the monitored time.
  gaps = new Gaps(device.wearer_id, (items) => outbox.add(items).catch(() => {}));
  recoverNight(gaps).then(() => running || show({ notice: gaps.account }));
}

async function start() {
  // Without it the page still works, but needs the network to open.
  navigator.serviceWorker?.register("/recorder/service-worker.js", { scope: "/recorder" }).catch(() => {});
  device = pairedDevice() ?? (await regainPairing());
  say("wearer", device.wearer_id);
  element("level").max = METER_DB;
  element("get-code").addEventListener("click", showCode);
  form.elements.use.value = recall("use"); // an unknown one leaves Listen chosen
  form.addEventListener("change", () => {
    remember("use", form.elements.use.value);
    showUse();
  });
  showUse();
  refreshCoughs = followTonight(device);
  try {
    await openStorage();
    form.addEventListener("submit", press);
  } catch (error) {
    element("button").hidden = true;
    show({ notice: `The recorder cannot run here: ${error.message}` });
  }
  form.hidden = false;
}

start();
