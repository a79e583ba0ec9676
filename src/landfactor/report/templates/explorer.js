// The picker, map and table of a run's report. Users' text enters the page only as text nodes.
"use strict";

const byId = (id) => document.getElementById(`explorer-${id}`);
const dataOf = (name) => JSON.parse(byId(`data-${name}`).textContent);
const places = dataOf("places");
const BASES = {
  occurs: "the mean over this land use's own land",
  parent: "the mean over its parent class's land",
  region: "the mean over all the land",
};
const NEIGHBOUR = { color: "#c4c4c4", weight: 0.6, fillColor: "#ececec", fillOpacity: 1, interactive: false };

let indicator; // the data of the chosen one
let order = { column: "name", sign: 1 };
let marked = -1; // the location that was last chosen in the table

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function number(value) {
  if (value === null) return "–";
  return Math.abs(value) >= 1000 ? Math.round(value).toLocaleString("en") : String(value);
}

const flow = () => indicator.flows[byId("flow").selectedIndex];
const column = () => indicator.columns[flow().column];
const pixels = () => (byId("pixels").checked ? indicator.images[flow().image] : undefined);

function factorOf(place) {
  const own = column();
  const [id, name] = places.names[place];
  return {
    place,
    name: id === name ? id : `${name} (${id})`,
    value: own.value[place],
    low: own.low?.[place] ?? null,
    high: own.high?.[place] ?? null,
    basis: indicator.bases[own.basis[place]] ?? "",
    coverage: own.coverage[place],
  };
}

const rangeOf = (factor) => (factor.low === null ? "" : `${number(factor.low)} to ${number(factor.high)}`);

// The map. Its coordinates are those of the page's still maps, so any projection works.

// A ring is its first corner, and then the steps to the others.
function corners(ring) {
  const found = [];
  for (let at = 0, x = 0, y = 0; at < ring.length; at += 2) {
    x += ring[at];
    y += ring[at + 1];
    found.push([-y / places.subdivisions, x / places.subdivisions]);
  }
  return found;
}

function tip(place) {
  const factor = factorOf(place);
  const lines = [`${number(factor.value)} ${indicator.unit}`];
  if (factor.low !== null) lines.push(`95% range: ${rangeOf(factor)}`);
  lines.push(`Basis: ${BASES[factor.basis] ?? factor.basis}`, `Coverage: ${factor.coverage}%`);
  const box = element("div");
  box.append(element("b", factor.name));
  box.append(...(factor.value === null ? ["No factor"] : lines).map((line) => element("div", line)));
  return box;
}

byId("all").hidden = false;
const whole = [[-places.height, 0], [0, places.width]];
const map = L.map(byId("map"), { crs: L.CRS.Simple, minZoom: -3, maxZoom: 7, zoomSnap: 0, attributionControl: false });
map.fitBounds(whole);
map.createPane("neighbours").style.zIndex = 300;
map.createPane("pixels").style.zIndex = 350;
L.polygon(places.neighbours.map(corners), { ...NEIGHBOUR, pane: "neighbours" }).addTo(map);
const images = L.layerGroup().addTo(map);

function draw(layer, place) {
  layer.addTo(map).bindTooltip(() => tip(place), { sticky: true, direction: "top", opacity: 1 });
  return layer;
}

// Dots come last, so that they lie on top.
const layers = places.rings.map((rings, place) => (rings.length ? [draw(L.polygon(rings.map(corners)), place)] : []));
places.dots.forEach((dot, place) => {
  if (dot) layers[place].push(draw(L.circleMarker(corners(dot)[0], { radius: places.dot_radius }), place));
});

function colourOf(value) {
  if (value === null) return places.no_value;
  const classes = column().classes;
  return (classes.find((own) => value <= own.most) ?? classes.at(-1)).colour;
}

function showMap() {
  const shown = pixels();
  layers.forEach((own, place) => {
    const outline = place === marked ? { color: "#000", weight: 2.5 } : { color: "#555", weight: 0.6 };
    const style = { ...outline, fillColor: colourOf(column().value[place]), fillOpacity: shown ? 0 : 1 };
    own.forEach((layer) => layer.setStyle(style));
  });
  images.clearLayers();
  for (const [source, x, y, width, height] of shown?.patches ?? []) {
    L.imageOverlay(source, [[-y - height, x], [-y, x + width]], { pane: "pixels" }).addTo(images);
  }
  const classes = [...(shown ?? column()).classes];
  if (!shown && column().value.includes(null)) classes.push({ colour: places.no_value, label: "no factor" });
  const entries = classes.map(({ colour, label }) => {
    const entry = element("li", label);
    entry.style.setProperty("--colour", colour);
    return entry;
  });
  byId("legend").replaceChildren(...entries);
  const coarse = shown?.coarsening > 1 ? ` Each cell is the mean of ${shown.coarsening} × ${shown.coarsening} pixels.` : "";
  const what = shown ? "each pixel's factor, wherever it has one" : "each location's factor";
  byId("caption").textContent =
    `Occupation, ${flow().name}: ${what}, in ${indicator.unit}${places.note}. Positive is worse.${coarse}`;
}

function goTo(place) {
  marked = place;
  showMap();
  const [layer] = layers[place].slice(-1);
  if (!layer) return;
  // The largest part, since a country's islands may lie far away.
  const bounds = layer.getLatLng ? L.latLngBounds([layer.getLatLng()]) : L.latLngBounds(layer.getLatLngs()[0]);
  map.fitBounds(bounds.pad(0.6), { animate: false, maxZoom: 4 });
  layers.flat().forEach((other) => other.closeTooltip());
  layer.openTooltip(bounds.getCenter());
  byId("map").scrollIntoView({ block: "nearest" });
}

// The table

const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

function compare(first, second) {
  const [a, b] = [first[order.column], second[order.column]];
  if (a === null || b === null) return (a === null) - (b === null); // gaps come last either way
  return order.sign * (typeof a === "string" ? a.localeCompare(b) : a - b);
}

function row(factor) {
  const link = element("button", factor.name);
  link.onclick = () => goTo(factor.place);
  const first = element("td");
  first.append(link);
  const isThin = factor.coverage !== null && factor.coverage < places.thin;
  const cells = element("tr");
  cells.append(
    first,
    element("td", number(factor.value), "number"),
    element("td", rangeOf(factor), "number"),
    element("td", factor.basis),
    element("td", factor.coverage === null ? "" : `${factor.coverage}%`, isThin ? "number thin" : "number"),
  );
  return cells;
}

function showTable() {
  const wanted = plain(byId("search").value.trim());
  const factors = places.names.map((_, place) => factorOf(place)).filter(({ name }) => plain(name).includes(wanted));
  byId("rows").replaceChildren(...factors.sort(compare).map(row));
  byId("count").textContent = `${factors.length} of ${places.names.length} rows${places.note}`;
  byId("unit").textContent = indicator.unit;
  for (const heading of byId("table").querySelectorAll("th")) {
    const direction = order.sign > 0 ? "ascending" : "descending";
    heading.setAttribute("aria-sort", heading.dataset.column === order.column ? direction : "none");
  }
}

// The picker

function showFlow() {
  const hasPixels = flow().image in indicator.images;
  byId("pixels").disabled = !hasPixels;
  byId("no-pixels").hidden = hasPixels;
  byId("remark").textContent = flow().remark;
  showMap();
  showTable();
}

function showIndicator() {
  const before = byId("flow").value;
  indicator = dataOf(byId("indicator").selectedIndex);
  byId("flow").replaceChildren(...indicator.flows.map(({ name }) => new Option(name, name)));
  byId("flow").value = indicator.flows.some(({ name }) => name === before) ? before : indicator.first_flow;
  showFlow();
}

byId("indicator").onchange = showIndicator;
byId("flow").onchange = showFlow;
byId("pixels").onchange = showMap;
byId("search").oninput = showTable;
byId("whole").onclick = () => map.fitBounds(whole);
for (const heading of byId("table").querySelectorAll("th")) {
  heading.onclick = () => {
    const { column: name } = heading.dataset;
    order = { column: name, sign: order.column === name ? -order.sign : 1 };
    showTable();
  };
}
byId("pixels").checked = places.names.length === 1; // one location in one colour would say little
showIndicator();
