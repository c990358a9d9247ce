// The report's panel, with grips over its chart. `host` says which there are, and takes what is done with them.

const DRAG_PIXELS = 3,
  KEY_PIXELS = 2,
  LIVE_MILLISECONDS = 200;
const OTHER_PIXELS = 469; // of the window's height, that the bars, labels and figures take
const MARKS = {
  edge: "M-4 -4h8v8h-8z",
  centre: "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0 -10 0",
  beam: "M-7 0l7 -7l7 7l-7 7z",
  element: "M-8 0a8 8 0 1 0 16 0a8 8 0 1 0 -16 0",
  target: "M-12 -12h24v24h-24z",
};

function addShape(parent, tag, attributes) {
  const shape = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  return shape;
}

class Editor extends Panel {
  constructor(root, host) {
    super(root);
    this.host = host;
    this.layer = addShape(this.stage, "svg", { class: "grips" });
    this.layer.onpointerdown = event => this.press(event);
    this.layer.onpointermove = event => (this.drag ? this.pull(event) : this.read(...this.pixelOf(event)));
    this.layer.onpointerup = () => this.release(true);
    this.layer.onpointercancel = () => this.release(false);
    this.layer.onpointerleave = () => this.drag || this.clear();
    this.layer.onkeydown = event => this.nudge(event);
  }

  // New charts keep the tab and any zoom, and never move under a drag.
  update(charts) {
    const old = this.chart,
      place = this.tabs?.findIndex(([chart]) => chart === old) ?? -1;
    const named = charts.find(chart => chart.title === old?.title),
      isChosen = this.drag || place > 0;
    const shown = (isChosen && (named ?? (this.drag && charts[place]))) || charts[0];
    this.setCharts(charts, shown, this.drag || (this.isZoomed && shown.title === old.title) ? [this.x, this.y] : null);
  }

  look(x, y) {
    this.isZoomed = true;
    super.look(x, y);
  }

  reset() {
    super.reset();
    this.isZoomed = false;
  }

  // So that the pattern and the layout are on a laptop's screen together.
  heightFor(width, showsElements) {
    const spare = window.innerHeight - OTHER_PIXELS;
    return showsElements ? clamp(0.3 * spare, 90, 170) : clamp(0.7 * spare, 190, 0.55 * width + 40);
  }

  draw() {
    super.draw();
    this.drawGrips();
  }

  drawGrips() {
    if (!this.chart) return;
    const { frame, layer, drag } = this,
      focused = layer.contains(document.activeElement) && document.activeElement.ariaLabel;
    const pixels = ([x, y]) => [frame.px(x), frame.py(y)];
    const inSight = ([x, y]) =>
      x > frame.left - 1 && x < frame.left + frame.width + 1 && y > frame.top - 1 && y < frame.top + frame.height + 1;
    layer.replaceChildren();
    if (this.host.tool())
      addShape(layer, "rect", {
        class: "sheet",
        x: frame.left,
        y: frame.top,
        width: frame.width,
        height: frame.height,
      }).grip = this.host.tool()(this);
    const grips = this.host
      .grips(this, drag?.action)
      .sort((one, other) => (one.points.length < 2) - (other.points.length < 2));
    for (const grip of grips) {
      const isHeld = grip.label === drag?.grip.label,
        isMoving = isHeld && grip.shape === "element";
      const points = (isMoving ? [drag.place] : grip.points).map(pixels),
        isLine = points.length > 1;
      if (!isLine && !inSight(points[0])) continue;
      const crossesSeam = i => points.length > 2 && Math.abs(points[i][0] - points[i - 1][0]) > frame.width / 2;
      const isJoined = i => i > 0 && inSight(points[i - 1]) && !crossesSeam(i);
      const line = points.map((point, i) => (inSight(point) ? `${isJoined(i) ? "L" : "M"}${point}` : "")).join("");
      const classes = `grip ${grip.shape} way-${grip.way ?? "both"}${isHeld || this.host.isSelected(grip.subject) ? " chosen" : ""}`;
      const place = isLine ? {} : { transform: `translate(${points[0]})` };
      const group = addShape(layer, "g", {
        class: classes,
        role: "button",
        "aria-label": grip.label,
        tabindex: ["element", "side"].includes(grip.shape) ? -1 : 0,
        ...place,
      });
      addShape(group, "path", {
        class: "target",
        d: isLine ? line : MARKS[grip.shape === "element" ? "element" : "target"],
      });
      addShape(group, "path", { class: "mark", d: isLine ? line : MARKS[grip.shape] });
      group.grip = grip;
      if (grip.label === focused) group.focus({ preventScroll: true });
    }
    if (drag?.action) this.say(drag.words, drag.pixel);
  }

  say(text, [px, py]) {
    Object.assign(this.readout, { textContent: text, hidden: !text });
    Object.assign(this.readout.style, {
      left: `${clamp(px + 14, 0, this.size[0] - this.readout.offsetWidth)}px`,
      top: `${Math.max(py - 14 - this.readout.offsetHeight, 0)}px`,
    });
  }

  pixelOf(event) {
    const { left, top } = this.drag?.box ?? this.stage.getBoundingClientRect(); // a message may push the plot down
    return [event.clientX - left, event.clientY - top];
  }

  press(event) {
    const target = event.target.closest(".grip, .sheet"),
      grip = target?.grip,
      start = this.pixelOf(event);
    if (!grip || event.button) return;
    event.preventDefault();
    document.activeElement?.blur();
    this.layer.setPointerCapture(event.pointerId);
    const from = grip.points?.length === 1 ? grip.points[0] : this.frame.at(...start);
    this.drag = {
      grip,
      box: this.stage.getBoundingClientRect(),
      start,
      from,
      place: from,
      way: grip.way,
      gesture: newGesture(),
      action: null,
    };
    target.focus?.({ preventScroll: true });
    this.host.select(grip.subject);
  }

  pull(event) {
    const { drag, frame } = this,
      pixel = this.pixelOf(event),
      by = pixel.map((value, i) => value - drag.start[i]);
    if (drag.isOver || (!drag.action && Math.hypot(...by) < DRAG_PIXELS)) return;
    if (drag.way === "either") drag.way = Math.abs(by[0]) >= Math.abs(by[1]) ? "x" : "y";
    const px = frame.px(drag.from[0]) + (drag.way === "y" ? 0 : by[0]),
      py = frame.py(drag.from[1]) + (drag.way === "x" ? 0 : by[1]);
    drag.place = frame.at(drag.grip.shape === "element" ? px : clamp(px, frame.left, frame.left + frame.width), py);
    Object.assign(drag, { pixel, action: drag.grip.drag(drag.from, drag.place, drag.way) });
    drag.words = wordsFor(drag.action);
    // The array follows a mask while it is held. A new region and an element count when they are let go.
    if (drag.action.do === "edit" && drag.grip.points)
      drag.timer ??= setTimeout(() => this.sendLive(drag), LIVE_MILLISECONDS);
    this.clear();
    this.host.changed();
  }

  async sendLive(drag) {
    drag.sent = drag.action;
    await this.host.act({ ...drag.action, gesture: drag.gesture });
    drag.timer =
      drag.sent === drag.action || drag.isOver ? null : setTimeout(() => this.sendLive(drag), LIVE_MILLISECONDS);
  }

  async release(counts) {
    const drag = this.drag;
    if (!drag || drag.isOver) return;
    drag.isOver = true;
    clearTimeout(drag.timer);
    const action = counts && (drag.action ?? drag.grip.click?.(drag.from));
    if (action) await this.host.act({ ...action, gesture: drag.gesture }, !drag.grip.points);
    if (this.drag === drag) this.drag = null;
    this.clear();
    this.host.changed();
    if (action) this.update(this.tabs.map(([chart]) => chart));
  }

  nudge(event) {
    const grip = event.target.grip,
      by = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!grip || !by || grip.way === (by[0] ? "y" : "x")) return;
    event.preventDefault();
    const { frame } = this,
      from = grip.points[0],
      size = KEY_PIXELS * (event.shiftKey ? 10 : 1);
    this.host.select(grip.subject);
    this.host.act(
      grip.drag(from, frame.at(frame.px(from[0]) + size * by[0], frame.py(from[1]) + size * by[1]), by[0] ? "x" : "y"),
    );
  }
}

function wordsFor(action) {
  if (action.do === "move") return `${brief(+Math.hypot(...action.by).toFixed(2))} wavelengths`;
  const pairs = action.changes
    .filter(({ value }) => value !== null)
    .flatMap(({ path, value }) => (isTable(value) ? Object.entries(value) : [[path.at(-1), value]]));
  return pairs
    .slice(0, 3)
    .map(([key, value]) => `${key} = ${listOf(value).join(", ")}`)
    .join("\n");
}

// The grip of the whole plot while a region is being added. On a map, where no level can be drawn, it gets a usual one.
function addingGrip({ chart, frame }, kind, demands, scene) {
  const [key, usualDb] = { ceiling: ["max_db", -30], floor: ["min_db", -3], null: ["max_db", -50] }[kind];
  const isCut = chart.reads === "traces",
    [along, decibels] = perPixel(frame);
  const added = (from, to) => {
    if (isCut && !chart.circle.length) return edit([]);
    const level = isCut ? rounded(Math.min(from[1] - chart.zero_db, 0), decibels) : usualDb;
    const where = regionBetween(chart, { ...scene, aim: aimOf(demands.beam) }, !!demands.beam, from, to, along);
    return edit([{ path: demands.nextPath(kind === "null" ? "null" : "mask"), value: { ...where, [key]: level } }]);
  };
  return { label: kind, drag: added, click: from => added(from, from) };
}
