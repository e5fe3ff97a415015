// This browser's pairing, and the requests that it makes with it.

import { recall, remember } from "./memory.js";

const PATIENCE_MS = 120_000;

export function pairedDevice() {
  const device = recall("device");
  return device?.version === 1 && device.token && device.wearer_id ? device : null;
}

/** Pair by this browser's sign-in, which outlives its storage, or else by a one-time `code`. */
export async function pair(code) {
  const asking = code ? ask("POST", "/join/code", new URLSearchParams({ code })) : ask("POST", "/me/device");
  const { token, wearer_id } = await asking;
  const device = { version: 1, token, wearer_id };
  remember("device", device);
  return device;
}

/** A request under the phone's sign-in. It replies and fails as `request` does. */
export const ask = (method, path, body) => send(path, { method, body });

/** The reply's JSON. A failure's message is for the wearer, and its `status` is the reply's. */
export async function request(device, method, path, body) {
  const attempt = () => {
    const headers = {
      Authorization: `Bearer ${device.token}`,
      "Content-Type": typeof body === "string" ? "application/json" : "audio/wav",
      "X-Device-Time": new Date().toISOString(), // lets the service correct a wrong clock's dates
    };
    return send(path, { method, headers, body, credentials: "omit" });
  };
  try {
    return await attempt();
  } catch (error) {
    if (error.status !== 401 || !(await renew(device))) throw error;
    return attempt();
  }
}

/** Another tab, or the home-screen icon, may have taken the token over. */
async function renew(device) {
  let newest = pairedDevice();
  if (!newest || newest.token === device.token) newest = await pair();
  if (newest.wearer_id !== device.wearer_id) return false; // what waits is not theirs
  device.token = newest.token;
  return true;
}

async function send(path, options) {
  let reply, content;
  try {
    reply = await fetch(path, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
    content = await reply.json();
  } catch (cause) {
    throw new Error("The clinic's service cannot be reached.", { cause });
  }
  if (reply.ok) return content;
  const reason = String(content.error?.message ?? reply.status).replace(/\.$/, "");
  const message =
    reply.status === 401
      ? "This phone is no longer paired. Ask your clinic for a new link."
      : `The service refused it: ${reason}.`;
  throw Object.assign(new Error(message), { status: reply.status });
}
