// Joins the parts of the page to the client, and takes the keys that work everywhere.

import { make } from "../../report/templates/dom.js";
import { Board } from "./board/board.js";
import { Client } from "./client.js";
import { Compare } from "./compare/compare.js";
import { Files } from "./files/files.js";
import { Form } from "./form/form.js";
import { buttonOf, byId, isWithin, listen } from "./parts.js";
import { Source } from "./source.js";
import { Start } from "./start/start.js";
import { Plots } from "./states/plots.js";
import { showStatus } from "./status.js";
import { edit } from "./tables.js";
import { Views } from "./views.js";

/** @import { Action, Page, Part } from "./types.js" */

const TOAST_MILLISECONDS = 9000;
const KEEP_SELECTION = ["edit", "steer", "move", "cancel"];

const now = { isPressed: false, isDue: false, toastTimer: 0, noticeSerial: -1 };
const client = new Client(changed);
const source = new Source(action => client.act(action).then(say), changed);
const views = new Views(client, changed);

/** @type {Page} */
const page = {
  client,
  get view() {
    return views.current;
  },
  selected: null,
  act,
  ask,
  upload,
  flush: () => source.flush(),
  say,
  select(subject) {
    page.selected = subject ?? null;
    changed();
  },
  removeSelected() {
    if (!page.selected) return;
    const { path, element, picture } = page.selected;
    act(path ? edit([{ path, value: null }]) : { do: "switch-off", element, picture });
  },
  turnTo: view => views.turnTo(view),
  changed,
  isAnswered: () => !client.unanswered && !source.unsent,
};
/** @type {Part[]} */
const parts = [Start, Form, Plots, Board, Compare, Files].map(Kind => new Kind(page));
const isAhead = () => parts.some(part => part.isAhead);

// While a button is down nothing moves or changes under it, or its click would be lost or mean something else.
function changed() {
  if (now.isDue) return;
  now.isDue = true;
  queueMicrotask(() => {
    now.isDue = false;
    if (!now.isPressed) show();
  });
}

/** @param {string} message */
function say(message) {
  if (!message) return;
  Object.assign(byId("toast"), { textContent: message, hidden: false });
  clearTimeout(now.toastTimer);
  now.toastTimer = setTimeout(() => (byId("toast").hidden = true), TOAST_MILLISECONDS);
}

/** @param {Action} action */
function ask(action) {
  source.flush();
  const deletes = action.do === "edit" && action.changes?.some(({ value }) => value === null);
  if (deletes || !(action.keepsSelection || KEEP_SELECTION.includes(action.do))) page.selected = null;
  if (["undo", "redo"].includes(action.do)) views.leaveStart();
  return client.act(action);
}

/** @param {Action} action */
async function act(action) {
  if (action.do !== "undo" || !parts.some(part => part.undo?.())) say(await ask(action));
}

/** @type {Page["upload"]} */
function upload(action, kind, multiple) {
  // A new one each time, since Firefox opens no dialog for one whose last dialog has not ended.
  const chooser = make("input", { id: "chooser", type: "file", hidden: true, multiple });
  chooser.addEventListener("change", () => {
    views.leaveStart();
    source.flush();
    if (chooser.files?.length) client.upload([...chooser.files], action, kind).then(say);
  });
  byId("chooser").replaceWith(chooser);
  chooser.click();
}

function show() {
  const { state } = client;
  const { step, notice } = state;
  const isAnswered = page.isAnswered();
  const isHeld = parts.some(part => part.isHeld);
  if (notice && notice.serial > now.noticeSerial) say(notice.text);
  now.noticeSerial = notice?.serial ?? now.noticeSerial;
  if (page.selected?.picture && page.selected.picture !== client.pictureNumber && !isHeld) page.selected = null;
  views.show();
  byId("work").ariaBusy = String(!isAnswered || isHeld);
  if (step && page.view !== "start") {
    source.show(isAnswered && !client.isLost ? step.text : null, isAnswered ? step.mistake : null);
    showStatus(client, step, isAnswered && !isAhead());
  }
  for (const part of parts) part.show();
  buttonOf("undo").disabled = !state.canUndo && !isAhead();
  buttonOf("redo").disabled = !state.canRedo;
}

/** @param {KeyboardEvent} event */
function takeKey(event) {
  if (event.key === "Escape") {
    for (const part of parts) part.escape?.();
    page.select(null);
  }
  if (isWithin(event, "input, textarea, dialog")) return;
  const key = event.key.toLowerCase();
  if ((event.ctrlKey || event.metaKey) && (key === "z" || key === "y"))
    act({ do: key === "y" || event.shiftKey ? "redo" : "undo" });
  else if (["delete", "backspace"].includes(key) && page.selected && !isWithin(event, "select")) page.removeSelected();
  else return;
  event.preventDefault();
}

function release() {
  now.isPressed = false;
  changed();
}

listen(["undo", "redo", "search"].map(buttonOf), value => act({ do: value }));
byId("toast").addEventListener("click", () => (byId("toast").hidden = true));
document.addEventListener("keydown", takeKey);
document.addEventListener("pointerdown", event => {
  now.isPressed = !event.button && isWithin(event, "button, summary, input");
  if (now.isPressed) byId("work").ariaBusy = "true";
});
// The click follows the release in the same turn, so the page waits for the next.
for (const ending of ["pointerup", "pointercancel", "contextmenu", "blur"])
  window.addEventListener(ending, () => now.isPressed && setTimeout(release));
window.addEventListener("beforeunload", event => {
  if (source.unsent) client.send(source.unsent, true);
  if (isAhead()) event.preventDefault();
});
client.follow();
