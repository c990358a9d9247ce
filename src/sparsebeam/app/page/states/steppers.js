// The controls that step through the states, and the margin of the one on screen.

import { clamp } from "../../../report/templates/charts.js";
import { add, addButton, arrange, make } from "../../../report/templates/dom.js";
import { buttonOf, byId, setText } from "../parts.js";

/** @import { Choice, Page, Picture, Stepper } from "../types.js" */

/** @param {unknown} one @param {unknown} other */
export const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/** A list with a button to each side. It lasts while its stops change, and so keeps the focus. */
class Control {
  root = make("div", { className: "step" });
  list = document.createElement("select");
  /** @type {Stepper["stops"]} */
  stops = [];

  /** @param {(value: unknown) => void} choose */
  constructor(choose) {
    /** @param {number} place */
    const go = place => {
      this.list.selectedIndex = clamp(place, 0, this.stops.length - 1);
      choose(this.stops[this.list.selectedIndex].value);
    };
    this.noun = add(this.root, "span", { ariaHidden: "true" });
    this.back = addButton(this.root, { textContent: "‹" }, () => go(this.list.selectedIndex - 1));
    this.root.append(this.list);
    this.on = addButton(this.root, { textContent: "›" }, () => go(this.list.selectedIndex + 1));
    this.list.addEventListener("change", () => go(this.list.selectedIndex));
  }

  /** @param {Stepper} stepper @param {number} place or -1, to stay */
  show({ noun, stops }, place) {
    const [labels, earlier] = [stops, this.stops].map(all => all.map(({ label }) => label));
    if (!isSame(labels, earlier))
      this.list.replaceChildren(...labels.map(textContent => make("option", { textContent })));
    this.stops = stops;
    if (place >= 0 && place !== this.list.selectedIndex) this.list.selectedIndex = place;
    const { selectedIndex } = this.list;
    setText(this.noun, noun);
    this.list.ariaLabel = `${noun} on screen`;
    // A button that is disabled would lose the focus.
    Object.assign(this.back, { ariaLabel: `Previous ${noun.toLowerCase()}`, ariaDisabled: String(!selectedIndex) });
    Object.assign(this.on, {
      ariaLabel: `Next ${noun.toLowerCase()}`,
      ariaDisabled: String(selectedIndex === stops.length - 1),
    });
  }
}

export class Steppers {
  /** @type {Map<string, Control>} */
  controls = new Map();
  /** What has been chosen here, until the server has it all. @type {Partial<Choice> | null} */
  wanted = null;
  /** Whether the plots are to turn to the worst place as soon as they show its state. */
  seeksWorst = false;

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    const keepUnder = () =>
      byId("state-head").style.setProperty("--under-verdict", `${byId("verdict").offsetHeight}px`);
    new ResizeObserver(keepUnder).observe(byId("verdict"));
    buttonOf("worst").addEventListener("click", () => {
      const worst = page.client.picture?.worst;
      if (worst) this.choose(worst, true);
    });
  }

  /** Whether the picture is of the state that was chosen last. */
  get isDrawn() {
    const { state, picture } = this.page.client;
    return !this.wanted && isSame(state.choice, picture?.choice);
  }

  /** One request is under way at a time, and the next has all the presses since. @param {Partial<Choice>} change */
  async choose(change, seeksWorst = false) {
    const { page } = this;
    const isSending = this.wanted !== null;
    this.wanted = { ...this.wanted, ...change };
    this.seeksWorst = seeksWorst;
    if ("pattern" in change) page.select(null);
    page.changed();
    if (isSending) return;
    for (let sent = null; sent !== this.wanted;)
      page.say(await page.client.actAside({ do: "look", choice: (sent = this.wanted) }));
    this.wanted = null;
    page.changed();
  }

  /** @param {Picture} picture */
  show(picture) {
    const { state } = this.page.client;
    const chosen = { ...state.choice, ...this.wanted };
    const roots = picture.steppers.map(stepper => {
      const { key, stops } = stepper;
      const control = this.controls.get(key) ?? new Control(value => this.choose({ [key]: value }));
      this.controls.set(key, control);
      const isAhead = !isSame(chosen[key], picture.choice[key]);
      control.show(stepper, isAhead ? stops.findIndex(({ value }) => isSame(value, chosen[key])) : stepper.place);
      return control.root;
    });
    arrange(byId("steppers"), roots);
    byId("steppers").hidden = !roots.length;
    byId("worst").hidden = !picture.worst;
    const { margin, where, holds } = picture.standing;
    const isStuck = !this.isDrawn && !state.isCurrent && state.step?.activity !== "searching";
    Object.assign(byId("state-standing"), { className: holds ? "" : "failing", ariaBusy: String(!this.isDrawn) });
    setText(byId("state-margin"), isStuck ? "" : margin);
    setText(byId("state-where"), isStuck ? "The plots step on once this specification has a design." : where);
  }
}
