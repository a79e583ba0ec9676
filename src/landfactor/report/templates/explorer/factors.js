// The run's factors, and how they are put into words. The scripts of this folder are joined into one.
// Users' text enters the page only as text nodes. All numbers are held in the units of factors.csv.
"use strict";

const byId = (id) => document.getElementById(`explorer-${id}`);

function remembered(compute) {
  const known = new Map();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key);
  };
}

const dataOf = remembered((name) => JSON.parse(byId(`data-${name}`).textContent));
const report = dataOf("places");
const places = report.places;
const placesById = new Map(places.map((place) => [place.id, place]));
const indicatorOf = (state) => dataOf(report.indicators.indexOf(state.indicator));
const flowNamed = (indicator, name) => indicator.flows.find((flow) => flow.name === name);

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Numbers

function number(value, digits = 4) {
  if (Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  if (size >= 1000 && size < 1e9) return Math.round(value).toLocaleString("en");
  const rounded = Number(value.toPrecision(digits));
  return size >= 1e9 || (size > 0 && size < 1e-4) ? rounded.toExponential() : String(rounded);
}

function span(least, most, digits = 4) {
  const [low, high] = [least, most].map((end) => number(end, digits));
  return low === high ? low : `${low} to ${high}`;
}

// A sum without the digits that its terms lack, which show when they nearly cancel.
function sumOfKnownDigits(first, second) {
  const largest = Math.max(Math.abs(first), Math.abs(second));
  if (largest === 0) return 0;
  const lastPlace = 10 ** (Math.floor(Math.log10(largest)) - 5);
  return Math.round((first + second) / lastPlace) * lastPlace + 0;
}

// The unit that is shown, that of factors.csv, and how many times the file's digits the shown ones are.
function unitsOf(state) {
  const indicator = indicatorOf(state);
  const isOccupation = state.kind === "occupation";
  const inFile = isOccupation ? indicator.unit : indicator.transformation_unit;
  const hasCustomary = isOccupation || indicator.mapped_kind === "to";
  const customary = hasCustomary ? indicator.customary_unit : inFile;
  const isCustomary = hasCustomary && !state.file_unit;
  return { inFile, customary, shown: isCustomary ? customary : inFile, scale: isCustomary ? indicator.customary_scale : 1 };
}

// Factors. A value that is missing is NaN.

const ARRAY_TYPES = {
  value: Float32Array,
  low: Float32Array,
  high: Float32Array,
  coverage: Uint8Array,
  basis: Uint16Array,
  remark: Uint32Array,
};

// One column of a flow's rows, with an entry for each place; undefined if the column is empty.
function columnOf(indicator, rows, name) {
  if (rows?.[name] === undefined) return undefined;
  const bytes = Uint8Array.from(atob(indicator.arrays[rows[name]]), (letter) => letter.charCodeAt(0));
  return new ARRAY_TYPES[name](bytes.buffer);
}

function storedFactors(indicator, flow, kind) {
  const [value, low, high, coverage, basis, remark] = Object.keys(ARRAY_TYPES).map((name) =>
    columnOf(indicator, flow?.[kind], name),
  );
  return places.map((place, at) => ({
    place,
    value: value?.[at] ?? NaN,
    low: low?.[at] ?? NaN,
    high: high?.[at] ?? NaN,
    coverage: Number.isNaN(value?.[at] ?? NaN) ? NaN : coverage[at],
    bases: basis?.[at] ? [indicator.texts[basis[at]]] : [],
    remarks: remark?.[at] ? [indicator.texts[remark[at]]] : [],
  }));
}

function fromFactors(indicator, flow) {
  const own = storedFactors(indicator, flow, "from"); // which holds only remarks
  return storedFactors(indicator, flow, "to").map((to, at) => ({
    ...to,
    value: 0 - to.value,
    low: 0 - to.high,
    high: 0 - to.low,
    remarks: own[at].remarks,
  }));
}

const OTHER_LAND =
  "The from and the to factor may be means over different land, so their sum can even have the wrong sign.";

function changeFactor(from, to, isSameFlow) {
  const value = sumOfKnownDigits(from.value, to.value);
  if (Number.isNaN(value)) return { ...to, value, low: NaN, high: NaN, coverage: NaN, bases: [], remarks: [] };
  const bases = [...new Set([...from.bases, ...to.bases])];
  const lands = bases.filter((basis) => basis !== "mix"); // a mix lies where the flows that it mixes do
  const isOneLand = isSameFlow || (lands.length <= 1 && lands.every((basis) => ["used", "region"].includes(basis)));
  return {
    place: to.place,
    value,
    terms: [from.value, to.value],
    low: NaN,
    high: NaN,
    coverage: Math.min(from.coverage, to.coverage),
    bases,
    remarks: [...new Set([...from.remarks, ...to.remarks, ...(isOneLand ? [] : [OTHER_LAND])])],
  };
}

// A factor for each place, in their order.
function factorsOf(state) {
  const indicator = indicatorOf(state);
  const flow = flowNamed(indicator, state.flow);
  if (state.kind === "from") return fromFactors(indicator, flow);
  if (state.kind !== "change") return storedFactors(indicator, flow, state.kind);
  const from = fromFactors(indicator, flowNamed(indicator, state.before));
  return storedFactors(indicator, flow, "to").map((to, at) => changeFactor(from[at], to, state.before === state.flow));
}

const hasRange = (factor) => !Number.isNaN(factor.low);
const includesZero = (factor) => factor.low <= 0 && factor.high >= 0;
const isThin = (factor) => factor.coverage < report.thin;
const rangeText = (factor, units) => `${number(factor.low * units.scale)} to ${number(factor.high * units.scale)}`;
const placeName = (place) => (place.id === place.name ? place.id : `${place.name} (${place.id})`);

// What the numbers are of, for every caption and label.
function subjectOf(state) {
  const what = {
    occupation: `occupation of ${state.flow}`,
    to: `transformation to ${state.flow}`,
    from: `transformation from ${state.flow}`,
    change: `change from “${state.before}” to “${state.flow}”`,
  };
  return `${indicatorOf(state).title}: ${what[state.kind]}${report.is_illustrative ? " (illustrative)" : ""}`;
}
