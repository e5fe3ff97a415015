// Lets the recorder open with no network. It keeps the page's own files, and never a reply of the API.

const CACHE = "coughsure-recorder-1";
const PATIENCE_MS = 10_000;

self.addEventListener("install", (event) => event.waitUntil(keepFiles()));
self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));
self.addEventListener("fetch", (event) => {
  const { pathname } = new URL(event.request.url);
  if (pathname === "/recorder" || pathname.startsWith("/assets/recorder/")) {
    event.respondWith(newest(pathname));
  }
});

async function keepFiles() {
  const files = await (await fetch("/recorder/files")).json();
  await (await caches.open(CACHE)).addAll(files);
  await self.skipWaiting();
}

async function newest(path) {
  const cache = await caches.open(CACHE);
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const reply = await fetch(path, { signal }).catch(() => Response.error());
  if (!reply.ok) return (await cache.match(path)) ?? reply;
  await cache.put(path, reply.clone()).catch(() => {}); // a full disk must not stop the page
  return reply;
}
