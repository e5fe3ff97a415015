// This browser's pairing, and the requests that it makes with it.

const PATIENCE_MS = 120_000;

export function pairedDevice() {
  try {
    const device = JSON.parse(localStorage.getItem("coughsure.device"));
    return device?.version === 1 && device.token && device.wearer_id ? device : null;
  } catch {
    return null;
  }
}

/** The reply's JSON. A failure's message is for the wearer, and its `status` is the reply's. */
export async function request(device, method, path, body) {
  const type = typeof body === "string" ? "application/json" : "audio/wav";
  const headers = {
    Authorization: `Bearer ${device.token}`,
    "Content-Type": type,
    "X-Device-Time": new Date().toISOString(), // lets the service correct a wrong clock's dates
  };
  let reply, content;
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    reply = await fetch(path, { method, headers, body, signal, credentials: "omit" });
    content = await reply.json();
  } catch (cause) {
    throw new Error("The clinic's service cannot be reached.", { cause });
  }
  if (reply.ok) return content;
  const message =
    reply.status === 401
      ? "This phone is no longer paired. Ask your clinic for a new link."
      : `The service refused it: ${content.error?.message ?? reply.status}.`;
  throw Object.assign(new Error(message), { status: reply.status });
}
