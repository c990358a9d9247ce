// Talking to the server, which holds the work. The page keeps only the last state that it was sent.

import { make } from "../../report/templates/dom.js";

/** @import { Action, Picture, State } from "./types.js" */

const RETRY_MILLISECONDS = 1000;
const DOWNLOAD_MILLISECONDS = 60000; // for the browser to take a file

export const newGesture = () => Math.random().toString(36).slice(2);

export class Client {
  token = new URLSearchParams(location.search).get("token") ?? "";
  /** @type {State} */
  state = { serial: -1, step: null, pattern: 0 };
  /** @type {Picture | null} */
  picture = null;
  pictureNumber = -1;
  unanswered = 0;
  isLost = false;
  /** @type {Promise<unknown>} */
  queue = Promise.resolve();

  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
  }

  /** @param {string} path @param {Record<string, string>} query @param {RequestInit} options */
  async request(path, query, options = {}) {
    const response = await fetch(`/${path}?${new URLSearchParams(query)}`, {
      ...options,
      headers: { "X-Token": this.token },
    });
    if (response.ok) return response;
    throw new Error(response.status === 403 ? await response.text() : (await response.json()).error);
  }

  /** @param {Response} response */
  async take(response) {
    /** @type {State} */
    const state = await response.json();
    if (state.serial < this.state.serial) return;
    if (state.picture || !state.pictureNumber) {
      if (state.pictureNumber !== this.pictureNumber) this.picture = state.picture ?? null;
      this.pictureNumber = state.pictureNumber ?? -1;
    }
    this.state = state;
  }

  async follow() {
    for (;;) {
      try {
        await this.take(
          await this.request("state", { after: `${this.state.serial}`, picture: `${this.pictureNumber}` }),
        );
        this.isLost = false;
      } catch {
        this.isLost = true;
      }
      this.changed();
      if (this.isLost) await new Promise(resume => setTimeout(resume, RETRY_MILLISECONDS));
    }
  }

  /**
   * In turn, so that each edit applies to the text that the last one left.
   * @param {() => Promise<void>} work @returns {Promise<string>} why it was refused, or nothing
   */
  inTurn(work) {
    this.unanswered++;
    this.changed();
    const refusal = this.afterActions(work);
    this.queue = refusal.then(() => {
      this.unanswered--;
      this.changed();
    });
    return refusal;
  }

  /** @param {() => Promise<void>} work @returns {Promise<string>} why it was refused, or nothing */
  afterActions(work) {
    return this.queue.then(work).then(
      () => "",
      error => error.message,
    );
  }

  /** @param {Action} action */
  async send(action, keepalive = false) {
    const options = { method: "POST", body: JSON.stringify(action), keepalive };
    await this.take(await this.request("act", { picture: `${this.pictureNumber}` }, options));
  }

  /** @param {Action} action */
  act(action) {
    return this.inTurn(() => this.send(action));
  }

  /** One that leaves the specification as it is, so that the verdict need not wait for it. @param {Action} action */
  actAside(action) {
    return this.afterActions(() => this.send(action).then(this.changed));
  }

  /** Of something that the state does not hold. It waits for no action. @param {string} what @param {object} about @returns {Promise<any>} */
  async query(what, about = {}) {
    return (await this.request("query", {}, { method: "POST", body: JSON.stringify({ what, ...about }) })).json();
  }

  /** @param {File} file @param {string} kind */
  put(file, kind) {
    return this.request("upload", { name: file.name, kind: kindOf(file.name, kind) }, { method: "PUT", body: file });
  }

  /** @param {File[]} files @param {Action} action @param {string} kind */
  upload(files, action, kind) {
    return this.inTurn(async () => {
      for (const file of files) await this.put(file, kind);
      await this.send({ ...action, files: files.map(file => file.name) });
    });
  }

  /** @param {string} what @param {Record<string, string>} settings of an export */
  download(what, settings = {}) {
    return this.afterActions(async () => {
      const response = await this.request("download", { what, ...settings });
      const name = decodeURIComponent(response.headers.get("Content-Disposition")?.split("''")[1] ?? what);
      saveFile(name, await response.blob());
    });
  }
}

/** Hands it to the browser as a download. @param {string} name @param {Blob} content */
export function saveFile(name, content) {
  const href = URL.createObjectURL(content);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MILLISECONDS);
}

/** The kind of a file decides its limit on size. @param {string} name @param {string} kind */
function kindOf(name, kind) {
  if (kind !== "any") return kind;
  return /\.toml$/i.test(name) ? "spec" : /\.json$/i.test(name) ? "design" : "element";
}
