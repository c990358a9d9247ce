// Talking to the server, which holds the work. The page keeps only the last state that it was sent.

class Client {
  constructor(onChange, onError) {
    Object.assign(this, { onChange, onError, token: new URLSearchParams(location.search).get("token") });
    this.state = { serial: -1, step: null };
    this.picture = this.pictureNumber = null;
    this.unanswered = 0;
    this.isLost = false;
    this.queue = Promise.resolve();
  }

  async request(path, query, options = {}) {
    const response = await fetch(`/${path}?${new URLSearchParams(query)}`, {
      ...options,
      headers: { "X-Token": this.token },
    });
    if (response.ok) return response;
    throw new Error(response.status === 403 ? await response.text() : (await response.json()).error);
  }

  take(state) {
    if (state.serial < this.state.serial) return;
    if (state.picture || !state.pictureNumber)
      [this.picture, this.pictureNumber] = [state.picture, state.pictureNumber];
    this.state = state;
  }

  async follow() {
    for (;;) {
      try {
        this.take(
          await (await this.request("state", { after: this.state.serial, picture: this.pictureNumber })).json(),
        );
        this.isLost = false;
      } catch {
        this.isLost = true;
      }
      queueMicrotask(this.onChange); // so that a fault in drawing cannot end the following
      if (this.isLost) await new Promise(resume => setTimeout(resume, 1000));
    }
  }

  // In turn, so that each edit applies to the text that the last one left.
  inTurn(work) {
    this.unanswered++;
    this.onChange();
    return (this.queue = this.queue
      .then(work)
      .catch(error => this.onError(error.message))
      .finally(() => {
        this.unanswered--;
        this.onChange();
      }));
  }

  async send(action, keepalive = false) {
    const options = { method: "POST", body: JSON.stringify(action), keepalive };
    this.take(await (await this.request("act", { picture: this.pictureNumber }, options)).json());
  }

  act(action) {
    return this.inTurn(() => this.send(action));
  }

  // The kind of a file decides its limit on size.
  upload(files, kindOf, action) {
    return this.inTurn(async () => {
      for (const file of files)
        await this.request("upload", { name: file.name, kind: kindOf(file.name) }, { method: "PUT", body: file });
      await this.send({ do: action, files: files.map(file => file.name) });
    });
  }

  async download(what) {
    try {
      await this.queue;
      const response = await this.request("download", { what });
      const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
      const href = URL.createObjectURL(await response.blob());
      Object.assign(document.createElement("a"), { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
    } catch (error) {
      this.onError(error.message);
    }
  }
}

const newGesture = () => Math.random().toString(36).slice(2);
const valueAt = (tables, path) => path.reduce((holder, key) => holder?.[key], tables);
const isTable = value => typeof value === "object" && value !== null && !Array.isArray(value);

// The tables as the server will have them, for showing a drag at once.
function withChanges(tables, changes) {
  const copy = structuredClone(tables);
  for (const { path, value } of changes) {
    const holder = path
      .slice(0, -1)
      .reduce((outer, key, i) => (outer[key] ??= typeof path[i + 1] === "number" ? [] : {}), copy);
    if (value === null) delete holder[path.at(-1)];
    else holder[path.at(-1)] = value;
  }
  return copy;
}

// The beam and the regions of the pattern on screen, and the path that leads to them.
function demandsOf(tables, place) {
  const patterns = Array.isArray(tables.pattern) ? tables.pattern : [];
  const root = patterns.length ? ["pattern", Math.min(place, patterns.length - 1)] : [];
  const own = valueAt(tables, root) ?? {};
  const regions = ["mask", "null", "interferer"].flatMap(kind =>
    (Array.isArray(own[kind]) ? own[kind] : [])
      .map((table, i) => ({ kind, table, name: `${kind} ${i + 1}`, path: [...root, kind, i] }))
      .filter(region => isTable(region.table)),
  );
  const nextPath = kind => [...root, kind, Array.isArray(own[kind]) ? own[kind].length : 0];
  return { root, beam: isTable(own.beam) ? own.beam : null, regions, nextPath };
}
