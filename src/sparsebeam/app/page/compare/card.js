// One design among those side by side: its name, its verdict, a small layout and cut, and what can be done with a pin.

import { add, addButton, make } from "../../../report/templates/dom.js";
import { Panel } from "../../../report/templates/panel.js";
import { setText } from "../parts.js";
import { addTick, showMistake } from "./fields.js";

/** @import { Page } from "../types.js" */
/** @import { Column, Summary } from "./types.js" */

const PLOT_PIXELS = 96;

class SmallPanel extends Panel {
  /** @override */
  heightFor() {
    return PLOT_PIXELS;
  }
}

export class Card {
  root = make("div", { className: "card", role: "group" });
  /** @type {Panel[]} */
  panels = [];
  /** @type {Summary | null} */
  drawn = null;

  /** @param {Page} page @param {number | null} number of the pin, or null for the design on screen */
  constructor(page, number) {
    const head = add(this.root, "div", { className: "name", textContent: number === null ? "On screen" : "" });
    const standing = add(this.root, "p", { className: "standing" });
    this.verdict = add(standing, "span");
    this.fault = add(standing, "small", { className: "bad" });
    this.figures = [0, 1].map(() => add(this.root, "figure", { className: "panel" }));
    const deeds = add(this.root, "div", { className: "deeds" });
    this.controls = number === null ? null : new PinControls(page, number, head, deeds);
  }

  /** @param {Column} column */
  show({ pin, name, verdict, look, design }) {
    this.root.ariaLabel = name;
    this.verdict.className = look;
    setText(this.verdict, verdict);
    setText(this.fault, look === "bad" ? design.fault : "");
    this.fault.className = look;
    if (pin) this.controls?.show(name, pin.colour);
    if (design === this.drawn) return;
    this.drawn = design;
    design.charts.forEach((chart, place) => {
      const panel = (this.panels[place] ??= new SmallPanel(this.figures[place], [chart]));
      panel.charts = [chart];
      panel.overlay.tabIndex = -1;
      panel.show(0);
    });
  }
}

class PinControls {
  name = "";
  isTyped = false;
  field = make("input", { autocomplete: "off" });
  mistake = make("p", { className: "mistake", role: "alert", hidden: true });

  /** @param {Page} page @param {number} number @param {Element} head @param {Element} deeds */
  constructor(page, number, head, deeds) {
    this.page = page;
    this.number = number;
    this.mistake.id = `pin-mistake-${number}`;
    add(head, "span", { className: "box" }).append(this.field);
    head.append(this.mistake);
    this.overlaid = addTick(deeds, "Overlay");
    this.overlaid.title = "Draw it on the plots of the Pattern tab";
    this.open = addButton(deeds, { textContent: "Open" }, () => page.act({ do: "open-pin", number }));
    this.remove = addButton(deeds, { textContent: "Remove" }, () => page.act({ do: "unpin", number }));
    this.overlaid.addEventListener("change", () => page.act({ do: "overlay-pin", number, is: this.overlaid.checked }));
    this.field.addEventListener("input", () => (this.isTyped = true));
    this.field.addEventListener("change", () => this.rename());
    this.field.addEventListener("keydown", ({ key }) => key === "Escape" && this.dropTyping());
  }

  async rename() {
    const name = this.field.value;
    const refusal = await this.page.ask({ do: "rename-pin", number: this.number, name });
    if (name !== this.field.value) return;
    this.isTyped = !!refusal;
    showMistake(this.mistake, refusal, refusal ? this.field : null);
  }

  dropTyping() {
    this.isTyped = false;
    this.field.value = this.name;
    showMistake(this.mistake, "");
  }

  /** @param {string} name @param {string | null} colour */
  show(name, colour) {
    this.name = name;
    this.field.ariaLabel = `Name of ${name}`;
    this.overlaid.ariaLabel = `Overlay ${name}`;
    this.open.ariaLabel = `Open ${name}`;
    this.remove.ariaLabel = `Remove ${name}`;
    this.overlaid.style.accentColor = colour ?? "";
    if (!this.isTyped && this.field.value !== name) this.field.value = name;
    if (this.page.isAnswered()) this.overlaid.checked = colour !== null;
  }
}
