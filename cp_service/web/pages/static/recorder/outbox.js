// Requests wait in IndexedDB until the service has them, and go in order. Each carries its own id,
// so one that is sent twice is stored once.

import { request } from "./service.js";

const VERSION = 1;
const STORE = "outbox";
const RETRY_MS = 5000;
const NEVER_ACCEPTABLE = [409, 422];

const result = (query) =>
  new Promise((resolve, reject) => {
    query.onsuccess = () => resolve(query.result);
    query.onerror = () => reject(query.error);
  });

export class Outbox {
  #database;
  #device;
  #report;
  #sending = false;
  #problem = "";
  #refusal = "";

  /** `report(waiting, problem)` is called whenever either may have changed. */
  static async open(device, report) {
    const opening = indexedDB.open("coughsure-recorder", VERSION);
    opening.onupgradeneeded = () => {
      const store = opening.result.createObjectStore(STORE, { keyPath: "key", autoIncrement: true });
      store.createIndex("path", "path");
      store.createIndex("wearer", "wearer"); // a phone that changes hands must not mix their data
    };
    return new Outbox(await result(opening), device, report);
  }

  constructor(database, device, report) {
    [this.#database, this.#device, this.#report] = [database, device, report];
    setInterval(() => this.#send(), RETRY_MS);
    addEventListener("online", () => this.#send());
    this.#send();
  }

  /** Store all of these `{path, body}` or none. Each replaces any that waits for the same path. */
  async add(items) {
    await this.#write((store) => {
      for (const item of items) {
        store.index("path").getKey(item.path).onsuccess = ({ target }) => {
          if (target.result !== undefined) store.delete(target.result);
          store.add({ ...item, wearer: this.#device.wearer_id });
        };
      }
    });
    await this.#tell();
    this.#send();
  }

  async #send() {
    if (this.#sending) return;
    this.#sending = true;
    try {
      for (let item; (item = await this.#read("get")); ) {
        await request(this.#device, "PUT", item.path, item.body).catch((error) => {
          if (!NEVER_ACCEPTABLE.includes(error.status)) throw error;
          this.#refusal = `One item was dropped. ${error.message}`;
        });
        await this.#write((store) => store.delete(item.key));
        this.#problem = "";
        await this.#tell();
      }
    } catch (error) {
      this.#problem = error.message;
    }
    this.#sending = false;
    await this.#tell();
  }

  async #tell() {
    this.#report(await this.#read("count"), this.#problem || this.#refusal);
  }

  #read(method) {
    const index = this.#database.transaction(STORE).objectStore(STORE).index("wearer");
    return result(index[method](this.#device.wearer_id));
  }

  #write(change) {
    return new Promise((resolve, reject) => {
      const transaction = this.#database.transaction(STORE, "readwrite", { durability: "strict" });
      transaction.oncomplete = resolve;
      transaction.onabort = () => reject(transaction.error);
      change(transaction.objectStore(STORE));
    });
  }
}
