// Which fields the form has. Each stands for one key, so an edit leaves every other key as it is.

import { LEVEL_KEYS, firstKeyOf, isOfLengths, isSine, isTable, valueAt } from "../tables.js";

/** @import { Choices, Demands, Field, Path, Region, Step, Table } from "../types.js" */

/** @type {Record<string, string>} */
const SIZE_LABELS = { length: "Length", size: "Size x, y", radius: "Radius", vertices: "Corners" };
const FIRST_KEYS = ["angle", "theta", "u", "w", "off_axis"];

/** @param {Path} root */
const under =
  (...root) =>
  (/** @type {string} */ key, /** @type {string} */ label, unit = "", hint = "") => ({
    path: [...root, key],
    label,
    unit,
    hint,
  });

/** @param {string[]} values */
const optionsOf = values => values.map(value => ({ label: value, value }));

/** @param {Table} tables @returns {Table} */
const arrayOf = tables => (isTable(tables.array) ? tables.array : {});

/** @param {unknown} element */
function elementLabel(element) {
  if (!isTable(element)) return String(element);
  const shape = [
    element.name ?? "cosine",
    "q" in element && `q = ${element.q}`,
    element.radius,
    element.size,
    element.polarisation,
  ];
  return String(element.file ?? element.stored ?? (element.files ? "pattern files" : shape.filter(Boolean).join(", ")));
}

/** @param {any} element */
const isTabulated = element => Boolean(element?.file ?? element?.files ?? element?.stored);

/** @param {any} element */
const isLevelDipole = element => /^short-dipole-[xy]$/.test(element?.name ?? element);

/** Whether the keys of polarisation can apply. The first side's element decides. @param {Table} tables */
function isVector(tables) {
  const element = (tables.transmit ?? tables.array)?.element;
  return isTabulated(element) || isLevelDipole(element) || element?.polarisation !== undefined;
}

/** Those that can apply, and any other that is stated. @param {boolean} applies @param {Table} tables @param {Field[]} fields */
const where = (applies, tables, fields) => fields.filter(({ path }) => applies || valueAt(tables, path) !== undefined);

/** @param {Table} tables @param {Choices} choices @returns {Field[]} */
export function jobFields(tables, { goals }) {
  const top = under();
  const options = goals.map(value => ({ label: value[0].toUpperCase() + value.slice(1).replaceAll("-", " "), value }));
  return [
    { ...top("goal", "Goal"), options, chosen: tables.goal ?? goals[0], isWide: true },
    top("frequency", "Frequency", typeof tables.frequency === "number" ? "Hz" : "", "e.g. 28 GHz"),
    top("wave_speed", "Wave speed", "m/s", "light"),
    ...where(
      [tables.array, tables.transmit].some(side => side?.taps !== undefined) || "sample_rate" in tables,
      tables,
      [top("band", "Band", "Hz", "from, to"), top("sample_rate", "Sample rate", "Hz", "e.g. 16 kHz")],
    ),
  ];
}

/** @param {Table} tables @param {Demands} demands @returns {Field[]} */
export function patternFields({ pattern }, { root }) {
  if (!root.length) return [];
  const options = [...pattern].map((one, value) => ({ label: String(one?.name ?? `pattern ${value + 1}`), value }));
  return [{ path: ["pattern"], label: "Pattern on screen", options, chosen: root[1], does: "pattern", isWide: true }];
}

/**
 * Here and in a region, a field that is emptied stays what it was, so that its value can be typed again.
 * @param {Table} tables @param {Demands} demands @param {(path: Path) => boolean} isShown @returns {Field[]}
 */
export function beamFields(tables, { root, beam }, isShown) {
  const field = under(...root, "beam");
  const { shape, axis = "x" } = arrayOf(tables);
  const forms = ["angle", "theta", "phi"];
  const key = forms.find(key => beam && key in beam) ?? forms.find(key => isShown([...root, "beam", key]));
  const isSigned = key ? key === "angle" : shape === "line" && axis === "x";
  return [
    ...where(beam?.focus === undefined, tables, [
      ...(isSigned
        ? [field("angle", "Angle", "°", "no beam")]
        : [field("theta", "Theta", "°", "no beam"), field("phi", "Phi", "°", "0")]),
      field("max_beamwidth_deg", "Widest beam", "°"),
      field("max_sidelobe_db", "Highest sidelobe", "dB"),
    ]),
    field("min_directivity_dbi", "Least directivity", "dBi"),
    field("min_snr_gain_db", "Least noise gain", "dB"),
    field("min_eirp_gain_db", "Least EIRP gain", "dB"),
    ...where(Boolean((tables.transmit ?? tables.array)?.coupling), tables, [
      field("min_realised_gain_dbi", "Least realised gain", "dBi"),
    ]),
    ...where(isVector(tables), tables, [
      field("polarisation", "Co-polar", "", "the element's"),
      field("max_axial_ratio_db", "Highest axial ratio", "dB"),
    ]),
    ...where("sample_rate" in tables, tables, [field("max_ripple_db", "Highest distortion", "dB", "0.5")]),
    { ...field("focus", "Focus x, y, z", "λ", "none"), isWide: true },
  ];
}

/** @param {Table} tables @param {Choices} choices @param {Step} step @returns {Field[]} */
export function boardFields(tables, { sizeKeys, fromFile }, { earlierShapes }) {
  const field = under("array");
  const array = arrayOf(tables);
  const hasFile = "file" in array;
  const sizeKey = new Map(Object.entries(sizeKeys)).get(array.shape);
  const options = optionsOf(Object.keys(sizeKeys));
  if (hasFile || earlierShapes.includes(fromFile)) options.push({ label: "from the file", value: fromFile });
  return [
    { ...field("shape", "Shape"), options, chosen: hasFile ? fromFile : (array.shape ?? ""), does: "reshape" },
    ...(array.shape === "line"
      ? [{ ...field("axis", "Along"), options: optionsOf(["x", "y", "z"]), chosen: array.axis ?? "x" }]
      : []),
    ...(sizeKey ? [{ ...field(sizeKey, SIZE_LABELS[sizeKey], "λ"), isWide: sizeKey === "vertices" }] : []),
    field("min_spacing", "Least spacing", "λ"),
    field("count", "Count", "", "free"),
    ...(hasFile
      ? [field("file", "Table of sites"), field("unit", "Its unit", "", "as titled")]
      : [field("spacing", "Uniform pitch", "λ"), field("grid", "Grid of sites", "λ")]),
  ];
}

/** @param {Table} tables @param {Choices} choices @param {Step} step @returns {Field[]} */
export function elementFields(tables, { elements, excitations, polarisations, radiates }, { earlierElements }) {
  const [field, ofFiles] = [under("array"), under("array", "element")];
  const { element = "isotropic", excitation = "complex", ports = 1, coupling, feed } = arrayOf(tables);
  const own = [...earlierElements, ...(isTable(element) ? [element] : [])];
  const options = [...elements, ...own].map(value => ({ label: elementLabel(value), value }));
  const origins = [{ label: "", value: null }, ...optionsOf(["element", "array"])];
  const fileFields = [
    ofFiles("polarisation", "Polarisation", "", "strongest"),
    { ...ofFiles("phase_origin", "Phases refer to"), options: origins, chosen: element.phase_origin ?? null },
  ];
  const shapeFields = [
    {
      ...ofFiles("polarisation", "Polarisation"),
      options: [{ label: "none", value: null }, ...optionsOf(polarisations)],
      chosen: element.polarisation ?? null,
      does: "polarise",
    },
    ...where(element.polarisation !== undefined, tables, [ofFiles("cross_db", "Its cross-polar level", "dB", "none")]),
  ];
  const [ofCoupling, ofFeed] = [under("array", "coupling"), under("array", "feed")];
  return [
    { ...field("element", "Pattern"), options, chosen: element, does: "choose-element" },
    { ...field("excitation", "Excitation"), options: optionsOf(excitations), chosen: excitation },
    ...(element.file || element.files ? fileFields : isTabulated(element) || isLevelDipole(element) ? [] : shapeFields),
    ...where(isVector({ array: tables.array }), tables, [
      field("rotations", "Turns", "°", "list, or free"),
      {
        ...field("ports", "Ports of a site"),
        options: [1, 2].map(value => ({ label: `${value}`, value })),
        chosen: ports,
      },
    ]),
    field("max_dynamic_range_db", "Dynamic range", "dB"),
    field("phase_bits", "Phase shifter", "bits"),
    field("taps", "Filter", "taps"),
    ...where(feed?.position !== undefined || feed?.q !== undefined, tables, [
      ofFeed("position", "Horn x, y, z", "λ"),
      ofFeed("q", "Its cosine power"),
    ]),
    ...where(feed?.theta !== undefined || feed?.phi !== undefined, tables, [
      ofFeed("theta", "Lit from theta", "°"),
      ofFeed("phi", "Lit from phi", "°", "0"),
    ]),
    ...where(isTable(coupling), tables, [
      ofCoupling("file", "Coupling file"),
      { ...ofCoupling("radiates", "What radiates"), options: optionsOf(radiates), chosen: coupling?.radiates ?? "" },
      field("max_active_reflection_db", "Active reflection", "dB"),
      field("max_reflected_power_db", "Reflected power", "dB"),
    ]),
  ];
}

/**
 * The list of its coordinates, which an interferer, a box and a ring have not, and its other fields.
 * @param {Table} tables @param {Choices} choices @param {Region} region @param {(path: Path) => boolean} isShown
 * @returns {{ coordinates: Field | null, fields: Field[] }}
 */
export function regionFields(tables, { components }, { kind, table, name, path }, isShown) {
  const has = (/** @type {string} */ key) => key in table || isShown([...path, key]);
  const unitOf = (/** @type {string} */ key) => (isSine(key) ? "" : "°");
  /** @param {string} key */
  const field = (key, hint = "", unit = unitOf(key), label = key) => ({
    path: [...path, key],
    label: unit ? `${label}, ${unit}` : label,
    hint,
    name: `${name} ${key}`,
  });
  const first = firstKeyOf(table) ?? FIRST_KEYS.find(has) ?? (kind === "interferer" ? "angle" : "theta");
  const second = first === "u" ? "v" : "phi";
  const hasSecond = second in table || (first !== "angle" && (has(second) || arrayOf(tables).shape !== "line"));
  const scale = has("min_dbi") || has("max_dbi") ? "dbi" : "db";
  const levels = LEVEL_KEYS.filter(
    key => has(key) || (key.endsWith(scale) && (kind === "mask" || key.startsWith("max"))),
  );
  const coordinates = {
    path,
    label: "",
    name: `${name} coordinates`,
    options: optionsOf(FIRST_KEYS),
    chosen: first,
    does: "restate",
  };
  const parts = components.map(label => ({ label, value: label === "co" ? null : label }));
  const length = (/** @type {string} */ key, hint = "from, to") => ({ ...field(key, hint, ""), unit: "λ" });
  const isNear = isOfLengths(table) || (!firstKeyOf(table) && ["x", "off_focus"].some(has));
  const points = has("off_focus")
    ? [length("off_focus"), field("phi", "all"), length("z", "of the focus")]
    : ["x", "y", "z"].map(key => length(key));
  const directions = [
    field(first, "from, to"),
    ...(kind === "interferer" ? [field("sigma")] : hasSecond ? [field(second, "all")] : []),
    ...(kind === "null" || has("width") ? [field("width", "0", unitOf(first))] : []),
    ...(has("distance") ? [length("distance", "far")] : []),
  ];
  const fields = [
    ...(isNear ? points : directions),
    ...levels.map(key =>
      field(key, "", key.endsWith("dbi") ? "dBi" : "dB", key.startsWith("min") ? "floor" : "ceiling"),
    ),
    ...where(kind !== "interferer" && isVector(tables), tables, [
      {
        ...field("component", "", ""),
        options: parts,
        chosen: table.component === "co" ? null : (table.component ?? null),
      },
      field("max_axial_ratio_db", "", "dB", "axial ratio"),
    ]),
  ];
  return { coordinates: kind === "interferer" || isNear ? null : coordinates, fields };
}
