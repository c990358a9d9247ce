// What can be taken hold of on a chart. A grip has a `label`, a `shape` at some `points`, and the `subject` that it
// selects. Its `drag(from, to, way)` gives the action for a move between two points; `way` is "x", "y" or null for both.

const MOST_REGIONS = 200,
  MOST_ELEMENTS = 700; // with more in sight, grips would hide the plot
const edit = changes => ({ do: "edit", changes });
const perPixel = frame => [(frame.x[1] - frame.x[0]) / frame.width, (frame.y[1] - frame.y[0]) / frame.height];
const stepOf = (key, degreesPerPixel) => ("uvw".includes(key) ? degreesPerPixel * DEGREE : degreesPerPixel);

// One value of a coordinate, kept between its neighbours. The ends of a range that has a width move its centre.
function movedCoordinate(region, key, place, value, step) {
  const stated = region.table[key],
    points = [...listOf(stated)];
  const [low, high] =
    key === "phi"
      ? RANGES.phi
      : [points[place - 1] + step || RANGES[key][0], points[place + 1] - step || RANGES[key][1]];
  points[place] = rounded(clamp(value, low, high), step);
  return { path: [...region.path, key], value: Array.isArray(stated) ? points : points[0] };
}

// All the levels of a key, or the one at `place` of a list.
function movedLevel(path, stated, byDb, step, place = null) {
  const top = path.at(-1).endsWith("dbi") || Math.max(...listOf(stated)) > 0 ? Infinity : 0;
  const levels = listOf(stated).map((level, i) =>
    place === null || i === place ? rounded(Math.min(level + byDb, top), step) : level,
  );
  return { path, value: Array.isArray(stated) ? levels : levels[0] };
}

function runsWhere(samples, holds) {
  const runs = [];
  samples.forEach(
    (sample, i) => holds(sample) && (i && holds(samples[i - 1]) ? runs.at(-1).push(sample) : runs.push([sample])),
  );
  return runs;
}

// The x at which one coordinate passes a value while the other is in range.
function crossings(samples, patch, which, value) {
  const found = [];
  samples.slice(1).forEach((sample, i) => {
    const before = samples[i],
      [from, to] = [before.place[which] - value, sample.place[which] - value];
    const isEnd = (i === 0 && Math.abs(from) < NEAR) || (i === samples.length - 2 && Math.abs(to) < NEAR);
    const moves = Math.abs(to - from) > 1e-9 && Math.abs(to - from) < 45;
    if (
      !moves ||
      !(isEnd || from < 0 !== to < 0) ||
      ![before, sample].some(one => patch.spans(1 - which, one.place[1 - which]))
    )
      return;
    found.push({
      x: before.x + (sample.x - before.x) * clamp(from / (from - to), 0, 1),
      first: which ? sample.place[0] : value,
    });
  });
  return found;
}

function regionGripsOnCut(region, chart, frame, scene, directions) {
  const { table } = region,
    patch = new Patch(table, scene.lineAxis, scene.aim),
    [degrees, decibels] = perPixel(frame);
  const samples = directions.map(({ x, towards }) => ({ x, place: patch.locate(towards) })),
    grips = [];
  const runs = runsWhere(samples, ({ place }) => patch.spans(0, place[0]) && patch.spans(1, place[1]));
  for (const key of LEVEL_KEYS.filter(key => key in table && patch.isValid)) {
    const isSought = table[key] === "minimize",
      levels = isSought ? (scene.minimizedDb ?? -30) : table[key];
    const yAt = first =>
      Math.max(patch.levelAt(levels, first, table.log_scale) + (key.endsWith("dbi") ? 0 : chart.zero_db), frame.y[0]);
    const raised = (from, to, place) =>
      edit(isSought ? [] : [movedLevel([...region.path, key], levels, to[1] - from[1], decibels, place)]);
    for (const run of runs.filter(run => run.length > 1 && !isSought)) {
      const points = run.map(({ x, place }) => [x, yAt(place[0])]);
      grips.push({
        label: `${region.name} ${key}`,
        shape: "level",
        points,
        subject: region,
        way: "y",
        drag: (from, to) => raised(from, to, null),
      });
    }
    [patch.first, patch.second].forEach((name, which) =>
      listOf(table[name] ?? []).forEach((value, place, all) => {
        const drag = (from, to, way) =>
          way === "y"
            ? raised(from, to, Array.isArray(levels) && !which ? place : null)
            : edit(
                [
                  movedCoordinate(
                    region,
                    name,
                    place,
                    patch.locate(projectionOf(chart).direction(to))[which],
                    stepOf(name, degrees),
                  ),
                ].filter(isNumeric),
              );
        const label = `${region.name} ${name}${all.length > 1 ? ` ${place + 1}` : ""}`;
        for (const { x, first } of crossings(samples, patch, which, which && place ? patch.ends[1] : value)) {
          grips.push({ label, shape: "edge", points: [[x, yAt(first)]], subject: region, way: "either", drag });
        }
      }),
    );
  }
  return grips;
}

const isNumeric = change => listOf(change.value).every(Number.isFinite);

function regionGripsOnMap(region, chart, frame, scene) {
  const { table } = region,
    patch = new Patch(table, scene.lineAxis, scene.aim),
    { point, direction } = projectionOf(chart);
  if (!patch.isValid) return [];
  const degrees = perPixel(frame)[0] / (chart.reads === "uv" ? DEGREE : 1),
    keys = [patch.first, patch.second];
  const spans = [[patch.knots[0], patch.knots.at(-1)], patch.ends],
    at = (which, value, other) => point(patch.direction(...(which ? [other, value] : [value, other])));
  // The middle of what can be seen of each side.
  const visible = (ends, which) =>
    ends.map(end =>
      "uvw".includes(keys[which]) ? clamp(end, -1, 1) : chart.reads === "uv" && !which ? clamp(end, -90, 90) : end,
    );
  const middles = spans.map(visible).map(([low, high], which) => (which && high - low === 360 ? 45 : (low + high) / 2)),
    grips = [];
  const located = to => patch.locate(direction(to));
  keys.forEach(
    (key, which) =>
      Array.isArray(table[key]) &&
      table[key].forEach((value, place) => {
        const [low, high] = visible(spans[1 - which], 1 - which),
          side = Array.from({ length: 73 }, (_, i) => at(which, value, low + ((high - low) * i) / 72));
        const drag = (from, to) =>
          edit([movedCoordinate(region, key, place, located(to)[which], stepOf(key, degrees))].filter(isNumeric));
        const common = { label: `${region.name} ${key} ${place + 1}`, subject: region, drag };
        const isPoint = !which && value === 0 && !["u", "angle"].includes(key),
          isRim = chart.reads === "uv" && !which && Math.abs(value) > ("uw".includes(key) ? 1 : 90);
        if (!isPoint && !isRim)
          grips.push(
            { ...common, label: `${common.label} side`, shape: "side", points: side },
            { ...common, shape: "edge", points: [at(which, value, middles[1 - which])] },
          );
      }),
  );
  const shifted = (from, to) =>
    edit(
      keys
        .flatMap((key, which) => (key in table ? [{ key, by: located(to)[which] - located(from)[which] }] : []))
        .map(({ key, by }) => {
          const values = listOf(table[key]).map(value => rounded(value + by, stepOf(key, degrees)));
          return { path: [...region.path, key], value: Array.isArray(table[key]) ? values : values[0] };
        })
        .filter(isNumeric),
    );
  const isSmall = keys.every(key => key in table) || !Array.isArray(table[patch.first] ?? []);
  return isSmall
    ? [
        ...grips,
        { label: `${region.name} place`, shape: "centre", points: [at(0, ...middles)], subject: region, drag: shifted },
      ]
    : grips;
}

// On a line the masks go along with the beam, by as much in sine as it moves. Their ends on the horizon stay.
function steeredMasks(demands, scene, aim, degrees) {
  const axis = "xyz".indexOf(scene.lineAxis),
    by = aim[axis] - scene.aim[axis];
  const forms = {
    u: [value => value, sine => sine],
    angle: [value => Math.sin(value * DEGREE), sine => Math.asin(sine) / DEGREE],
    theta: [value => Math.cos(value * DEGREE), sine => Math.acos(sine) / DEGREE],
  };
  return demands.regions
    .filter(region => region.kind === "mask")
    .flatMap(({ table, path }) => {
      const key = firstKeyOf(table),
        [toSine, fromSine] = forms[key] ?? [];
      if (scene.lineAxis !== (key === "theta" ? "z" : "x") || !toSine || !Array.isArray(table[key])) return [];
      const moved = value =>
        Math.abs(toSine(value)) > 1 - 1e-9
          ? value
          : rounded(fromSine(clamp(toSine(value) + by, -1, 1)), stepOf(key, degrees) / 10);
      return [{ path: [...path, key], value: table[key].map(moved) }].filter(isNumeric);
    });
}

function beamGrips(demands, chart, frame, scene) {
  const { beam } = demands,
    { point, direction } = projectionOf(chart),
    path = key => [...demands.root, "beam", key];
  if (!beam) return [];
  const isCut = chart.reads === "traces",
    [x, y = chart.zero_db] = point(scene.aim),
    [along, decibels] = perPixel(frame);
  const degrees = along / (chart.reads === "uv" ? DEGREE : 1),
    subject = { name: "the beam", path: [...demands.root, "beam"] };
  const steer = (from, to) => {
    const stated = { angle: null, theta: null, phi: null, ...statedDirection(direction(to), scene, degrees) };
    if (scene.lineAxis === "z") stated.phi = beam.phi ?? null;
    const masks = scene.lineAxis ? steeredMasks(demands, scene, aimOf(stated), degrees) : [];
    return edit([...Object.entries(stated).map(([key, value]) => ({ path: path(key), value })), ...masks]);
  };
  const grips = scene.scans
    ? []
    : [{ label: "beam", shape: "beam", points: [[x, y]], subject, way: isCut ? "x" : null, drag: steer }];
  const widths = listOf(beam.max_beamwidth_deg ?? 0),
    which = +(widths.length > 1 && scene.isSecondCut);
  for (const side of isCut && widths[which] ? [-1, 1] : []) {
    const drag = (from, to) => {
      const changed = widths.with(which, Math.max(rounded(2 * Math.abs(to[0] - x), degrees), 0.01));
      return edit([{ path: path("max_beamwidth_deg"), value: widths.length > 1 ? changed : changed[0] }]);
    };
    grips.push({
      label: "beamwidth",
      shape: "edge",
      points: [[x + (side * widths[which]) / 2, y - 3]],
      way: "x",
      drag,
    });
    if (typeof beam.max_sidelobe_db !== "number") continue;
    const points = [x + 1.3 * side * widths[which], frame.x[+(side > 0)]].map(end => [end, y + beam.max_sidelobe_db]);
    const lower = (from, to) =>
      edit([movedLevel(path("max_sidelobe_db"), beam.max_sidelobe_db, to[1] - from[1], decibels)]);
    grips.push({ label: "sidelobe level", shape: "side", points, way: "y", drag: lower });
  }
  return grips;
}

function patternGrips(chart, frame, demands, scene) {
  const isCut = chart.reads === "traces",
    regions = demands.regions.slice(0, MOST_REGIONS);
  if (isCut && !chart.circle.length) return [];
  scene = { ...scene, aim: aimOf(demands.beam) };
  const count = Math.ceil(frame.width / 2),
    { direction } = projectionOf(chart);
  const directions = Array.from(
    { length: isCut ? count + 1 : 0 },
    (_, i) => frame.x[0] + ((frame.x[1] - frame.x[0]) * i) / count,
  ).map(x => ({ x, towards: direction([x]) }));
  const own = region =>
    isCut ? regionGripsOnCut(region, chart, frame, scene, directions) : regionGripsOnMap(region, chart, frame, scene);
  return [...regions.flatMap(own), ...beamGrips(demands, chart, frame, scene)];
}

function elementGrips(chart, frame, picture) {
  const [alongX, alongY] = chart.steps_wl,
    inSight = ([x, y]) => x >= frame.x[0] && x <= frame.x[1] && y >= frame.y[0] && y <= frame.y[1];
  const found = chart.series
    .filter(series => alongX && (series.numbered || series.elements.length))
    .flatMap(series =>
      [...series.x].map((x, i) => ({
        element: series.elements[i] ?? i,
        point: [x, series.y[i]],
        label: series.labels[i],
      })),
    )
    .filter(({ point }) => inSight(point));
  return found.length > MOST_ELEMENTS
    ? []
    : found.map(({ element, point, label }) => {
        const name = /^[TR]\d+$/.test(label) ? label : `element ${element + 1}`,
          ways = [alongX, alongY].map(step => step.some(Boolean));
        const drag = (from, to) => ({
          do: "move",
          picture,
          element,
          by: alongX.map((step, i) => step * (to[0] - from[0]) + alongY[i] * (to[1] - from[1])),
        });
        return {
          label: name,
          shape: "element",
          points: [point],
          subject: { name, element, picture },
          way: ways.every(Boolean) ? null : ways[0] ? "x" : "y",
          drag,
        };
      });
}
