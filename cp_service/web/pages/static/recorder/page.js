import { monitor } from "./monitor.js";
import { Outbox } from "./outbox.js";
import { pairedDevice } from "./service.js";
import { tryIt } from "./try-it.js";

const WATCHING = { listen: "Listening.", trigger: "Watching for a raised hand." };
const element = (id) => document.getElementById(id);
const form = element("recorder");
const device = pairedDevice();
let outbox;
let running = null;

function show({ status = "Not monitoring.", detail = "", notice = "" }) {
  for (const [id, text] of Object.entries({ status, detail, notice })) {
    // A screen reader would repeat text that is set again.
    if (element(id).textContent !== text) element(id).textContent = text;
  }
}

function showOutbox(waiting, problem) {
  const state = waiting ? `Saved on this phone, waiting to be sent: ${waiting}.` : "Nothing waits to be sent.";
  element("outbox").textContent = `${state} ${problem}`;
}

function showUse() {
  for (const about of form.querySelectorAll(".about")) {
    about.hidden = !about.dataset.use.split(" ").includes(form.elements.use.value);
  }
}

function monitored(ms) {
  const seconds = Math.floor(ms / 1000);
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return `Monitored for ${hours ? `${hours} h ${minutes} min` : `${minutes} min ${seconds % 60} s`}.`;
}

async function run(use, signal) {
  if (use === "try") return tryIt(device, signal, (status) => show({ status }));
  const totalMs = await monitor(use, outbox, signal, ({ isHearing, heardMs, notice }) => {
    document.body.classList.add("monitoring");
    show({ status: isHearing ? WATCHING[use] : undefined, detail: monitored(heardMs), notice });
  });
  return { detail: monitored(totalMs) };
}

function setRunning(controller) {
  running?.abort();
  running = controller;
  element("button").textContent = running ? "Stop" : "Start";
  element("uses").disabled = Boolean(running);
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

async function start() {
  element("wearer").textContent = device.wearer_id;
  form.addEventListener("change", showUse);
  showUse();
  try {
    if (!isSecureContext) throw new Error("a browser allows the microphone only over HTTPS");
    outbox = await Outbox.open(device, showOutbox);
    form.addEventListener("submit", press);
  } catch (error) {
    element("button").hidden = true;
    show({ notice: `The recorder cannot run here: ${error.message}` });
  }
  form.hidden = false;
  // Without it the page still works, but needs the network to open.
  navigator.serviceWorker?.register("/recorder/service-worker.js", { scope: "/recorder" }).catch(() => {});
}

if (device) start();
else element("unpaired").hidden = false;
