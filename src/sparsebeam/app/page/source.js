// The specification's text, which goes to the server when the typing pauses.

import { newGesture } from "./client.js";
import { buttonOf, byId, setText } from "./parts.js";

/** @import { Action, Mistake } from "./types.js" */

const TYPING_MILLISECONDS = 350;
const PAUSE_MILLISECONDS = 2000; // after which the next keys are another step to undo
const NARROW_WINDOW = "(max-width: 1150px)"; // as in designer.css
// A cookie, since the browser's storage would be another for each port that the designer takes.
const COOKIE = "sparsebeam-text";
const YEAR_SECONDS = 365 * 24 * 3600;

/** As the user last left it, or else as suits the window. */
function isWantedAtFirst() {
  const kept = document.cookie.match(`${COOKIE}=(true|false)`)?.[1];
  return kept ? kept === "true" : !matchMedia(NARROW_WINDOW).matches;
}

export class Source {
  area = /** @type {HTMLTextAreaElement} */ (byId("text"));
  /** @type {number | undefined} */
  timer;
  gesture = "";
  lastKeyMilliseconds = 0;
  /** @type {Mistake | null} */
  mistake = null;
  isWanted = isWantedAtFirst();

  /** @param {(action: Action) => void} send @param {() => void} changed */
  constructor(send, changed) {
    this.send = send;
    this.area.addEventListener("input", () => {
      if (Date.now() - this.lastKeyMilliseconds > PAUSE_MILLISECONDS) this.gesture = newGesture();
      this.lastKeyMilliseconds = Date.now();
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.flush(), TYPING_MILLISECONDS);
      changed();
    });
    this.area.addEventListener("blur", () => this.flush());
    byId("text-mistake").addEventListener("click", () => this.selectMistake());
    buttonOf("text-toggle").addEventListener("click", () => {
      this.setWanted(!this.isWanted);
      document.cookie = `${COOKIE}=${this.isWanted}; max-age=${YEAR_SECONDS}; samesite=strict`;
    });
    this.setWanted(this.isWanted);
  }

  /** @param {boolean} isWanted */
  setWanted(isWanted) {
    this.isWanted = isWanted;
    byId("source").hidden = !isWanted;
    buttonOf("text-toggle").ariaPressed = String(isWanted);
  }

  /** What has been typed and not sent. @returns {Action | null} */
  get unsent() {
    return this.timer === undefined ? null : { do: "write", text: this.area.value, gesture: this.gesture };
  }

  flush() {
    const action = this.unsent;
    clearTimeout(this.timer);
    this.timer = undefined;
    if (action) this.send(action);
  }

  /** @param {string | null} text null while the server's is older than the user's @param {Mistake | null} mistake */
  show(text, mistake) {
    if (text !== null && this.area.value !== text) this.area.value = text;
    if (mistake?.line && mistake.text !== this.mistake?.text) this.setWanted(true); // only the text can mend it
    this.mistake = mistake;
    setText(byId("text-mistake"), mistake?.text ?? "");
    byId("text-mistake").hidden = !mistake;
  }

  selectMistake() {
    this.setWanted(true);
    this.area.focus();
    if (!this.mistake?.line) return;
    const lines = this.area.value.split("\n").slice(0, this.mistake.line);
    const end = lines.join("\n").length;
    this.area.setSelectionRange(end - lines[lines.length - 1].length, end);
  }
}
