// What a sweep has found: its curves, and a table with a row for each point.

import { add, addButton, arrange, make } from "../../../report/templates/dom.js";
import { saveFile } from "../client.js";
import { buttonOf, byId, setText } from "../parts.js";
import { Curve, STANDINGS } from "./curve.js";
import { setOptions } from "./fields.js";
import { Latest } from "./latest.js";

/** @import { Page } from "../types.js" */
/** @import { ComparisonState, SweepState, SweptPoint, TradeOff } from "./types.js" */

export class SweepResults {
  figure = /** @type {HTMLSelectElement} */ (byId("sweep-figure"));
  chosenFigure = "";
  /** @type {Curve[]} */
  curves = [];
  /** @type {PointRow[]} */
  rows = [];
  /** @type {TradeOff | null} */
  drawn = null;

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    /** @type {Latest<TradeOff>} */
    this.latest = new Latest(page, "trade-off");
    /** @param {number} place */
    this.open = place => page.act({ do: "open-point", place });
    buttonOf("stop-sweep").addEventListener("click", () => page.act({ do: "stop-sweep" }));
    buttonOf("sweep-csv").addEventListener("click", () =>
      page.client.query("sweep-csv").then(
        ({ name, text }) => saveFile(name, new Blob([text], { type: "text/csv" })),
        error => page.say(error.message),
      ),
    );
    this.figure.addEventListener("change", () => {
      this.chosenFigure = this.figure.value;
      page.changed();
    });
  }

  /** @param {ComparisonState} comparison */
  show({ sweep, revision }) {
    const tradeOff = sweep && this.latest.follow({ figure: this.chosenFigure }, revision);
    byId("sweep-results").hidden = !sweep;
    byId("trade-off").hidden = !tradeOff;
    setText(byId("sweep-count"), sweep ? `${sweep.done} of ${sweep.total} points` : "");
    if (!sweep) return;
    this.showProgress(sweep);
    if (tradeOff && tradeOff !== this.drawn) this.draw(tradeOff);
    for (const curve of this.curves) curve.mark(sweep.placeOnScreen);
    this.rows.forEach((row, place) => row.mark(place === sweep.placeOnScreen, sweep.activity === "running"));
  }

  /** @param {SweepState} sweep */
  showProgress({ activity, done, passed, total, mistake, isStale }) {
    const found = `${passed} of ${done} ${done === 1 ? "point" : "points"} ${passed === 1 ? "complies" : "comply"}`;
    const lines = {
      running: `Sweeping: ${done} of ${total}…`,
      stopped: `Stopped at ${done} of ${total}${done ? `: ${found}` : ""}.`,
      finished: `${found}.`,
    };
    const trouble = mistake || this.latest.refusal;
    setText(byId("sweep-progress"), trouble ? `${lines[activity]} It went wrong: ${trouble}.` : lines[activity]);
    if (activity !== "running" && document.activeElement === byId("stop-sweep")) buttonOf("run-sweep").focus();
    byId("stop-sweep").hidden = activity !== "running";
    byId("sweep-stale").hidden = !isStale;
    buttonOf("sweep-csv").disabled = !done;
  }

  /** @param {TradeOff} tradeOff */
  draw(tradeOff) {
    const { keys, charts, headings, figures, figure, points } = (this.drawn = tradeOff);
    byId("sweep-figure-field").hidden = !figures.length;
    setOptions(this.figure, figures);
    if (!figures.some(([name]) => name === this.chosenFigure)) this.figure.value = figure;
    byId("curves").hidden = !charts.length;
    [byId("goal-curve"), byId("figure-curve")].forEach((root, place) => {
      root.hidden = !charts[place];
      if (!root.hidden)
        (this.curves[place] ??= new Curve(root, charts[place], this.open)).update(charts[place], points);
    });
    const { tHead, tBodies } = /** @type {HTMLTableElement} */ (byId("points"));
    const titles = [...keys, ...headings].map(textContent => make("th", { textContent, className: "number" }));
    tHead?.rows[0].replaceChildren(make("td"), ...titles, ...(headings.length ? [] : [make("td")]));
    this.rows = points.map((_, place) => this.rows[place] ?? new PointRow(() => this.open(place)));
    this.rows.forEach((row, place) => row.show(points[place]));
    arrange(
      tBodies[0],
      this.rows.map(row => row.root),
    );
  }
}

/** Its button stays as the points come, and so keeps the focus. */
class PointRow {
  root = make("tr");
  /** The cell of a point that is yet to be designed. @type {Element | null} */
  awaited = null;

  /** @param {() => void} open */
  constructor(open) {
    this.first = add(this.root, "td");
    this.button = addButton(this.first, { textContent: "Open" }, open);
  }

  /** @param {SweptPoint} point */
  show({ setting, values, standing, reason, cells }) {
    const texts = standing === "complies" ? [...values, ...cells] : values;
    const shown = texts.map(textContent => make("td", { textContent, className: "number" }));
    const why = make("td", { colSpan: cells.length || 1, className: `reason ${reason ? "bad" : "waiting"}` });
    if (reason) why.append(make("b", { textContent: `${STANDINGS[standing]}: ` }), reason);
    this.awaited = standing === "waiting" ? why : null;
    this.button.hidden = standing === "waiting" || standing === "refused";
    this.button.ariaLabel = `Open ${setting}`;
    arrange(this.root, [this.first, ...shown, ...(standing === "complies" ? [] : [why])]);
  }

  /** @param {boolean} isOnScreen @param {boolean} isRunning */
  mark(isOnScreen, isRunning) {
    this.root.ariaCurrent = String(isOnScreen);
    if (this.awaited) setText(this.awaited, isRunning ? "To come" : "Not run");
  }
}
