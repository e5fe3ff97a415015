// Requests wait in IndexedDB until the service has them, and go in order. Each carries its own id,
// so one that is sent twice is stored once.

import { Database } from "./database.js";
import { request } from "./service.js";

const RETRY_MS = 5000;
const NEVER_ACCEPTABLE = [409, 422];

export class Outbox {
  clipsSent = 0;
  #database;
  #device;
  #report;
  #sending = false;
  #problem = "";
  #refusal = "";

  /** `report(waiting, problem)` is called whenever either may have changed. */
  static async open(device, report) {
    const database = new Database();
    await database.transact("readonly", (store) => store.count()); // throws if there is no storage
    return new Outbox(database, device, report);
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
        if (typeof item.body !== "string") this.clipsSent++;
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
    try {
      this.#report(await this.#read("count"), this.#problem || this.#refusal);
    } catch {
      // The next attempt to send reports again.
    }
  }

  #read(method) {
    const query = (store) => store.index("wearer")[method](this.#device.wearer_id);
    return this.#database.transact("readonly", query);
  }

  #write(change) {
    return this.#database.transact("readwrite", change);
  }
}
