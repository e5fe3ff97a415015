// The outbox's store in IndexedDB. Safari drops connections in the background, so it reconnects.

const NAME = "coughsure-recorder";
const VERSION = 1;
const STORE = "outbox";
const RETRY_AFTER_MS = [0, 500, 2000];

function connect() {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open(NAME, VERSION);
    opening.onupgradeneeded = () => {
      const store = opening.result.createObjectStore(STORE, { keyPath: "key", autoIncrement: true });
      store.createIndex("path", "path");
      store.createIndex("wearer", "wearer"); // a phone that changes hands must not mix their data
    };
    opening.onsuccess = () => resolve(opening.result);
    opening.onerror = () => reject(opening.error);
  });
}

function attempt(connection, mode, use) {
  return new Promise((resolve, reject) => {
    const transaction = connection.transaction(STORE, mode, { durability: "strict" });
    const query = use(transaction.objectStore(STORE));
    transaction.oncomplete = () => resolve(query?.result);
    transaction.onabort = () => reject(transaction.error ?? new Error("The phone's storage failed."));
  });
}

export class Database {
  #connecting = null;

  /** The result of the query that `use(store)` returns. It may be called again, after a failure. */
  async transact(mode, use) {
    for (let failures = 0; ; failures++) {
      const connecting = (this.#connecting ??= connect());
      try {
        return await attempt(await connecting, mode, use);
      } catch (error) {
        if (this.#connecting === connecting) this.#connecting = null;
        connecting.then((connection) => connection.close()).catch(() => {});
        if (failures === RETRY_AFTER_MS.length) throw error;
        await new Promise((resolve) => setTimeout(resolve, RETRY_AFTER_MS[failures]));
      }
    }
  }
}
