// A panel shows one of its charts at a time, with zoom and read-out.

const SNAP_PIXELS = 14;
const figure = (value, places) => (+value.toFixed(places) || 0).toFixed(places).replace("-", "−");
const brief = value => String(+value.toPrecision(5)).replace("-", "−");

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function nearestIndex(sorted, value) {
  let low = 0, high = sorted.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle; else high = middle;
  }
  return value - sorted[low] <= sorted[high] - value ? low : high;
}

// A reading is the text to show, and the points that it is about.
function readPoint(chart, frame, px, py) {
  let best = null, reach = chart.reads === "points" ? 2 * SNAP_PIXELS : SNAP_PIXELS / 2;
  for (const series of chart.series) {
    if (series.hidden || !(series.numbered || series.labels.length)) continue;
    series.x.forEach((x, i) => {
      const distance = Math.hypot(frame.px(x) - px, frame.py(series.y[i]) - py);
      if (distance <= reach) [best, reach] = [{ series, i }, distance];
    });
  }
  if (!best) return null;
  const { series, i } = best, x = series.x[i], y = series.y[i];
  const lines = [series.labels[i] ?? `Element ${i + 1}`];
  if (!series.links.length) lines.push(`${chart.x_label}: ${brief(x)}`);
  if (chart.image || (chart.reads === "points" && series.kind !== "crosses")) lines.push(`${chart.y_label}: ${brief(y)}`);
  if (series.values) lines.push(`${chart.scale.label}: ${brief(series.values[i])}`);
  return { lines, points: [[x, y]], link: series.links[i] };
}

function readTraces(chart, frame, x) {
  const traces = chart.series.filter(series => LINES.includes(series.kind) && !series.hidden).reverse();
  if (!traces.length) return null;
  x = traces[0].x[nearestIndex(traces[0].x, x)];
  const reading = { lines: [`${figure(x, frame.x[1] - frame.x[0] < 20 ? 3 : 2)}°`], points: [], rule: x };
  for (const series of traces) {
    const y = series.y[nearestIndex(series.x, x)];
    if (Number.isNaN(y)) continue;
    reading.lines.push(`${series.name}: ${figure(y, 2)} ${chart.level_unit}`);
    if (series.kind === "line") reading.points.push([x, y]);
  }
  return reading;
}

function readImage(chart, x, y) {
  const { levels, columns, rows, extent: [x0, x1, y0, y1] } = chart.image;
  const column = Math.round((x - x0) / (x1 - x0) * (columns - 1)), row = Math.round((y - y0) / (y1 - y0) * (rows - 1));
  const level = column >= 0 && column < columns ? levels[row * columns + column] ?? NO_LEVEL : NO_LEVEL;
  if (level === NO_LEVEL) return null;
  [x, y] = [x0 + column * (x1 - x0) / (columns - 1), y0 + row * (y1 - y0) / (rows - 1)];
  const inAngles = chart.reads === "angles", degrees = 180 / Math.PI;
  const [theta, phi] = inAngles ? [y, x] : [Math.asin(Math.min(Math.hypot(x, y), 1)) * degrees, Math.atan2(y, x) * degrees];
  const lines = [`${figure(level / 100, 2)} ${chart.level_unit}`, `θ ${figure(theta, 2)}°, φ ${figure((phi + 360) % 360, 2)}°`];
  return { lines: inAngles ? lines : [...lines, `u ${figure(x, 4)}, v ${figure(y, 4)}`], points: [[x, y]] };
}

class Panel {
  constructor(root) {
    this.root = root;
    root.panel = this;
    const bar = add(root, "div", { className: "bar" });
    this.tabRow = add(bar, "div", { className: "tabs" });
    const tools = add(bar, "div", { className: "tools" });
    this.numberToggle = add(tools, "button", { textContent: "Numbers", ariaPressed: "false" });
    this.numberToggle.onclick = () => {
      this.numberToggle.ariaPressed = String(this.numbers = !this.numbers);
      this.draw();
    };
    add(tools, "button", { textContent: "+", ariaLabel: "Zoom in", onclick: () => this.zoom(0.5) });
    add(tools, "button", { textContent: "−", ariaLabel: "Zoom out", onclick: () => this.zoom(2) });
    add(tools, "button", { textContent: "Reset", onclick: () => this.reset() });
    this.stage = add(root, "div", { className: "stage" });
    this.canvas = add(this.stage, "canvas");
    this.overlay = add(this.stage, "canvas", { tabIndex: 0, role: "img" });
    this.readout = add(this.stage, "div", { className: "readout", hidden: true });
    this.legend = add(root, "div", { className: "legend" });
    this.caption = add(root, "figcaption");
    this.listen();
    new ResizeObserver(() => this.chart && root.clientWidth !== this.room && requestAnimationFrame(() => this.draw())).observe(root);
  }

  setCharts(charts, shown = charts[0], ranges = null) {
    this.tabRow.replaceChildren();
    this.tabs = charts.map(chart => [chart, add(this.tabRow, "button", { textContent: chart.title, onclick: () => this.show(chart) })]);
    this.numberToggle.hidden = !charts[0].series.some(series => series.numbered);
    this.show(shown, ranges);
  }

  show(chart, ranges = null) {
    this.chart = unpack(chart);
    for (const [own, tab] of this.tabs) tab.setAttribute("aria-pressed", own === chart);
    this.overlay.ariaLabel = `${chart.title}: ${chart.y_label} against ${chart.x_label}`;
    this.caption.textContent = chart.caption;
    this.legend.replaceChildren();
    const named = chart.series.filter(series => series.name);
    for (const series of named.length > 1 || chart.to_scale ? named : []) {
      const entry = add(this.legend, "button", { ariaPressed: String(!series.hidden) });
      drawSwatch(add(entry, "canvas"), series);
      entry.append(series.name);
      entry.onclick = () => {
        series.hidden = !series.hidden;
        entry.ariaPressed = String(!series.hidden);
        this.draw();
      };
    }
    if (!ranges) return this.reset();
    [this.x, this.y] = ranges;
    this.draw();
  }

  reset() {
    this.focus = null;
    this.look(this.chart.x_range, this.chart.y_range);
  }

  // Show these ranges, kept within the chart's own; a cut may be followed further down, into its nulls.
  look(x, y) {
    const within = ([low, high], [least, most]) => {
      const size = clamp(high - low, (most - least) * 1e-4, most - least), start = clamp(low, least, most - size);
      return [start, start + size];
    };
    const { x_range, y_range, reads } = this.chart;
    this.x = within(x, x_range);
    this.y = within(y, [y_range[0] - (reads === "traces" ? 60 : 0), y_range[1]]);
    this.draw();
  }

  zoom(factor, centre = this.focus) {
    const about = ([low, high], middle = (low + high) / 2) => [middle + (low - middle) * factor, middle + (high - middle) * factor];
    const { to_scale, x_range, y_range } = this.chart, isWide = this.x[1] - this.x[0] >= x_range[1] - x_range[0];
    const y = to_scale || (factor > 1 && this.y[1] - this.y[0] < y_range[1] - y_range[0]) || (factor > 1 && isWide);
    this.look(about(this.x, centre?.[0]), y ? about(this.y, centre?.[1]) : this.y);
  }

  heightFor(width, showsElements) {
    return showsElements ? 170 : clamp(0.4 * width, 240, 400);
  }

  draw() {
    const chart = this.chart, left = 60, top = 8, right = chart.scale ? 74 : 14, bottom = 44;
    this.room = this.root.clientWidth;
    let width = Math.max(this.room - left - right, 60), height = this.heightFor(width, chart.series.some(one => one.numbered || one.kind === "stems"));
    let { x, y } = this;
    if (chart.to_scale) {
      const shape = (chart.y_range[1] - chart.y_range[0]) / (chart.x_range[1] - chart.x_range[0]);
      height = clamp(width * shape, 130, 520);
      width = Math.min(width, Math.max(height / shape, 200));
      const unit = Math.max((x[1] - x[0]) / width, (y[1] - y[0]) / height);
      const widened = ([low, high], pixels) => [(low + high - unit * pixels) / 2, (low + high + unit * pixels) / 2];
      [x, y] = [widened(x, width), widened(y, height)];
    }
    this.frame = {
      left, top, width, height, x, y, numbers: this.numbers,
      px: value => left + (value - x[0]) / (x[1] - x[0]) * width,
      py: value => top + (y[1] - value) / (y[1] - y[0]) * height,
      at: (px, py) => [x[0] + (px - left) / width * (x[1] - x[0]), y[1] - (py - top) / height * (y[1] - y[0])],
    };
    this.size = [left + width + right, top + height + bottom];
    Object.assign(this.stage.style, { width: `${this.size[0]}px`, height: `${this.size[1]}px` });
    drawChart(prepare(this.canvas, ...this.size), chart, this.frame);
    this.clear();
  }

  clear() {
    this.readout.hidden = true;
    return prepare(this.overlay, ...this.size);
  }

  read(px, py) {
    const { chart, frame, readout } = this, pen = this.clear(), [x, y] = this.focus = frame.at(px, py);
    const reading = readPoint(chart, frame, px, py)
      ?? (chart.image ? readImage(chart, x, y) : chart.reads === "traces" ? readTraces(chart, frame, x) : null);
    this.overlay.style.cursor = reading?.link ? "pointer" : "";
    if (!reading) return null;
    Object.assign(pen, { fillStyle: "#1c243055", strokeStyle: chart.image ? "#fff" : "#1c2430", lineWidth: 1.5 });
    if (reading.rule !== undefined) pen.fillRect(frame.px(reading.rule) - 0.5, frame.top, 1, frame.height);
    for (const point of reading.points) {
      pen.beginPath();
      pen.arc(frame.px(point[0]), clamp(frame.py(point[1]), frame.top, frame.top + frame.height), 4.5, 0, 7);
      pen.stroke();
    }
    Object.assign(readout, { textContent: reading.lines.join("\n"), hidden: false });
    const beside = px + 16 + readout.offsetWidth > this.size[0] ? px - 16 - readout.offsetWidth : px + 16;
    const above = py - 12 - readout.offsetHeight;
    Object.assign(readout.style, { left: `${Math.max(beside, 0)}px`, top: `${above < 0 ? py + 16 : above}px` });
    return reading;
  }

  pan(dx, dy, { x, y, width, height } = this.frame) {
    this.look(x.map(end => end - dx / width * (x[1] - x[0])), y.map(end => end + dy / height * (y[1] - y[0])));
  }

  // A flat drag zooms in on x alone.
  box([x0, y0], [x1, y1]) {
    const { top, height } = this.frame, isFlat = Math.abs(y1 - y0) < SNAP_PIXELS && !this.chart.to_scale;
    return [Math.min(x0, x1), isFlat ? top : Math.min(y0, y1), Math.abs(x1 - x0), isFlat ? height : Math.abs(y1 - y0)];
  }

  listen() {
    const overlay = this.overlay;
    const place = event => {
      const { left, top, width, height } = this.frame;
      return [clamp(event.offsetX, left, left + width), clamp(event.offsetY, top, top + height)];
    };
    let drag = null;
    overlay.onpointerdown = event => {
      if (event.button) return;
      drag = { from: place(event), frame: this.frame, pans: event.shiftKey || event.pointerType === "touch" };
      overlay.setPointerCapture(event.pointerId);
    };
    overlay.onpointermove = event => {
      const to = place(event);
      if (!drag) return void this.read(...to);
      const [dx, dy] = [to[0] - drag.from[0], to[1] - drag.from[1]];
      drag.moved ||= Math.hypot(dx, dy) > 5;
      if (drag.moved && drag.pans) this.pan(dx, event.pointerType === "touch" && !this.chart.to_scale ? 0 : dy, drag.frame);
      else if (drag.moved) Object.assign(this.clear(), { fillStyle: "#5a9bea55" }).fillRect(...this.box(drag.from, to));
    };
    overlay.onpointerup = event => {
      if (drag && !drag.moved) {
        const link = this.read(...place(event))?.link;
        if (link && event.pointerType === "mouse") location.href = link;
      } else if (drag && !drag.pans) {
        const [px, py, width, height] = this.box(drag.from, place(event));
        const [low, high] = [this.frame.at(px, py + height), this.frame.at(px + width, py)];
        this.focus = null;
        this.look(width > 5 ? [low[0], high[0]] : this.x, [low[1], high[1]]);
      }
      drag = null;
    };
    overlay.onpointercancel = () => { drag = null; };
    overlay.onpointerleave = event => { if (event.pointerType === "mouse") { this.focus = null; this.clear(); } };
    overlay.ondblclick = () => this.reset();
    overlay.addEventListener("wheel", event => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(Math.exp(clamp(event.deltaY, -40, 40) / 100), this.frame.at(...place(event)));
    }, { passive: false });
    overlay.onkeydown = event => {
      const action = {
        "+": () => this.zoom(0.5), "-": () => this.zoom(2), 0: () => this.reset(),
        ArrowLeft: () => this.pan(40, 0), ArrowRight: () => this.pan(-40, 0),
      }[event.key];
      if (action && !event.ctrlKey && !event.metaKey && !event.altKey) { event.preventDefault(); action(); }
    };
  }
}

// A view that is folded away gets its panels when it is first opened, as a table of beams has hundreds.
function showPanels() {
  for (const root of document.querySelectorAll(".panel:has(> script)")) {
    if (root.panel || root.closest("details:not([open])")) continue;
    const charts = JSON.parse(root.firstElementChild.textContent);
    new Panel(root).setCharts(charts);
  }
}

document.addEventListener("toggle", showPanels, true);
window.addEventListener("hashchange", () => {
  const view = document.getElementById(location.hash.slice(1))?.closest("details");
  if (view) Object.assign(view, { open: true }).scrollIntoView();
});
showPanels();
