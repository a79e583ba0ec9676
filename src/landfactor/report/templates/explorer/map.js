// The map, its legend and its label. Its coordinates are those of the page's still maps, so any projection works.

const NEIGHBOUR = { color: "#c4c4c4", weight: 0.6, fillColor: "#ececec", fillOpacity: 1, interactive: false };
const WHOLE = [[-report.height, 0], [0, report.width]];
const CLOSEST_FRAME = 0.06; // of the whole map's width, when going to a location
const LABEL_GAP = 14; // px

byId("all").hidden = false; // Leaflet needs the map's size
const map = L.map(byId("map"), {
  crs: L.CRS.Simple,
  minZoom: -3,
  maxZoom: 7,
  zoomSnap: 0,
  zoomAnimation: false,
  zoomControl: false, // the page has its own buttons, which cover nothing
  scrollWheelZoom: false,
  trackResize: false,
  attributionControl: false,
}).fitBounds(WHOLE);
map.createPane("ground").style.zIndex = 300;
map.createPane("pixels").style.zIndex = 350;
const images = L.layerGroup().addTo(map);

// A ring is its first corner, and then the steps to the others.
function corners(ring) {
  const points = [];
  for (let at = 0, x = 0, y = 0; at < ring.length; at += 2) {
    x += ring[at];
    y += ring[at + 1];
    points.push([-y / report.subdivisions, x / report.subdivisions]);
  }
  return points;
}

const polygonOf = (place, options) => L.polygon(place.rings.map(corners), options);
const isProvince = (place) => Boolean(place.holder);
const hasProvinces = (place) => places.some((other) => other.holder === place.id);

// What lies on top comes last: small locations over large ones, as provinces over their countries, and then dots.
const outlined = places.filter((place) => place.rings.length).sort((a, b) => b.km2 - a.km2);
const shapes = [
  ...outlined.map((place) => ({ place, layer: polygonOf(place) })),
  ...places
    .filter((place) => place.dot)
    .map((place) => ({ place, layer: L.circleMarker(corners(place.dot)[0], { radius: report.dot_radius }) })),
];
L.polygon(report.neighbours.map(corners), { ...NEIGHBOUR, pane: "ground" }).addTo(map);
const greyLand = L.layerGroup(
  outlined.map((place) => polygonOf(place, { ...NEIGHBOUR, fillColor: report.no_value, pane: "ground" })),
);

// The frame

let isFitting = false; // so that the map's own moves are not taken for the reader's

function frameOf(bounds) {
  const sides = [bounds.getWest(), -bounds.getNorth(), bounds.getEast(), -bounds.getSouth()];
  return sides.map((side) => Number(side.toFixed(2))).join("_");
}

function fitFrame(state) {
  const [left, top, right, bottom] = state.frame.split("_").map(Number);
  const isPart = right > left && bottom > top && Number.isFinite(left + top + right + bottom);
  isFitting = true;
  map.invalidateSize({ animate: false });
  map.fitBounds(isPart ? [[-bottom, left], [-top, right]] : WHOLE, { animate: false });
  isFitting = false;
  // While all is in sight, a finger on the map scrolls the page.
  map.dragging[isPart ? "enable" : "disable"]();
}

// Of its dot, or else of its largest part, since a country's islands may lie far away.
function boundsOf(place) {
  const ring = place.dot ?? place.rings[0];
  return ring && L.latLngBounds(corners(ring));
}

function frameAround(place) {
  const bounds = boundsOf(place);
  return bounds ? frameOf(bounds.pad(0.6).extend(squareAround(bounds.getCenter(), CLOSEST_FRAME * report.width))) : "";
}

function squareAround({ lat, lng }, side) {
  return L.latLngBounds([lat - side / 2, lng - side / 2], [lat + side / 2, lng + side / 2]);
}

// Pixels

function pictureOf(state) {
  const indicator = indicatorOf(state);
  if (state.kind !== indicator.mapped_kind) return undefined;
  return dataOf("pictures")[state.indicator][flowNamed(indicator, state.flow)?.image];
}

const probe = Object.assign(element("canvas"), { width: 1, height: 1 }).getContext("2d", { willReadFrequently: true });

// The colour that is drawn at a point; null where there is none, and undefined while the picture loads.
function pixelColour(point) {
  for (const overlay of images.getLayers()) {
    const bounds = overlay.getBounds();
    const image = overlay.getElement();
    if (!bounds.contains(point)) continue;
    if (!image.complete) return undefined;
    const across = (point.lng - bounds.getWest()) / (bounds.getEast() - bounds.getWest());
    const down = (bounds.getNorth() - point.lat) / (bounds.getNorth() - bounds.getSouth());
    probe.clearRect(0, 0, 1, 1);
    probe.drawImage(image, Math.floor(across * image.naturalWidth), Math.floor(down * image.naturalHeight), 1, 1, 0, 0, 1, 1);
    const [red, green, blue, opacity] = probe.getImageData(0, 0, 1, 1).data;
    if (opacity) return `#${[red, green, blue].map((part) => part.toString(16).padStart(2, "0")).join("")}`;
  }
  return null;
}

function whyNoPixel({ state, indicator }) {
  return flowNamed(indicator, state.flow).is_observed
    ? `${state.flow} has a factor only where it lies and has data`
    : "an input has no data there, or the method has no parameter for that land";
}

function pixelText(view, point) {
  const colour = pixelColour(point);
  if (colour === null) return `no value, since ${whyNoPixel(view)}`;
  const own = view.picture.classes.find((other) => other.colour === colour);
  // A browser that guards against fingerprinting gives other colours.
  return own ? `${classText(own, view.units)} ${view.units.shown}` : "see its colour in the legend";
}

// Drawing

function drawPixels(picture) {
  images.clearLayers();
  for (const [source, x, y, width, height] of picture?.patches ?? []) {
    L.imageOverlay(source, [[-y - height, x], [-y, x + width]], { pane: "pixels" }).addTo(images);
  }
  if (picture) greyLand.addTo(map);
  else greyLand.remove();
}

function drawLegend(view, classes, hasGaps) {
  const entries = classes.map((own) => [own.colour, classText(own, view.units)]);
  if (hasGaps) entries.push([report.no_value, view.picture ? "no value" : "no factor"]);
  const items = entries.map(([colour, text]) => {
    const item = element("li", text);
    item.style.setProperty("--colour", colour);
    return item;
  });
  byId("legend").replaceChildren(...items);
}

function captionOf(view) {
  const { picture, units } = view;
  const sentences = [`${view.subject}, for each ${picture ? "pixel" : "location"}, in ${units.shown}.`, "Positive is worse."];
  if (picture) sentences.push(`Grey land has no value: ${whyNoPixel(view)}.`);
  if (picture?.coarsening > 1) sentences.push(`Each cell is the mean of ${picture.coarsening} × ${picture.coarsening} pixels.`);
  return sentences.join(" ");
}

let provincesAreDrawn;

function drawMap(view) {
  const { state, indicator, picture } = view;
  const drawn = shapes.filter(({ place }) => state.provinces || !isProvince(place));
  if (provincesAreDrawn !== state.provinces) {
    shapes.forEach(({ layer }) => layer.remove());
    drawn.forEach(({ layer }) => layer.addTo(map));
    provincesAreDrawn = state.provinces;
  }
  const values = new Map(drawn.map(({ place }) => [place, view.factorAt(place).value]));
  const classes = fittedClasses([...values.values()], state.kind === indicator.mapped_kind ? indicator.noise : 0);
  for (const { place, layer } of drawn) {
    const border = place.id === state.place ? { color: "#000", weight: 2.5 } : { color: "#555", weight: 0.6 };
    layer.setStyle({ ...border, fillColor: colourOf(values.get(place), classes), fillOpacity: picture ? 0 : 1 });
  }
  drawPixels(picture);
  drawLegend(view, picture?.classes ?? classes, Boolean(picture) || [...values.values()].some(Number.isNaN));
  byId("caption").textContent = captionOf(view);
}

// The label

// A browser would break 7e-13 after its hyphen, which leaves a 7 in sight.
function line(text, className) {
  const made = element("div", "", className);
  made.append(...text.split(/(\S*\de-\d+)/).map((part, at) => (at % 2 ? element("span", part, "whole") : part)));
  return made;
}

function factorLines(factor, { units, picture }) {
  const whose = picture ? "The whole location: " : "";
  if (Number.isNaN(factor.value)) return [line(`${whose}No factor; missing.csv says why.`)];
  const lines = [line(`${whose}${number(factor.value * units.scale)} ${units.shown}`, picture ? "" : "chief")];
  if (units.scale !== 1) lines.push(line(`In the unit of factors.csv: ${number(factor.value)} ${units.inFile}`));
  if (factor.terms) {
    const [from, to] = factor.terms.map((term) => number(term * units.scale));
    lines.push(line(`From: ${from}. To: ${to}.`));
  }
  if (hasRange(factor)) {
    lines.push(line(`95% range: ${rangeText(factor, units)}${includesZero(factor) ? ", which includes zero" : ""}`));
  }
  lines.push(line(`A mean over ${factor.bases.map((basis) => report.bases[basis] ?? basis).join(", and over ")}`));
  lines.push(line(`Coverage: ${factor.coverage}%`, isThin(factor) ? "thin" : ""));
  return [...lines, ...factor.remarks.map((remark) => line(remark, "remark"))];
}

// Beside the point, on whichever side has room. On a narrow page the style sheet puts it below the map instead.
function placeLabel(point) {
  const label = byId("label");
  const { x, y } = map.latLngToContainerPoint(point);
  const size = map.getSize();
  const within = (wanted, room) => Math.max(0, Math.min(wanted, room));
  const fitsRight = x + LABEL_GAP + label.offsetWidth <= size.x;
  const left = fitsRight ? x + LABEL_GAP : x - LABEL_GAP - label.offsetWidth;
  label.style.left = `${within(left, size.x - label.offsetWidth)}px`;
  label.style.top = `${within(y - label.offsetHeight / 2, size.y - label.offsetHeight)}px`;
}

// What a mouse event points at, or null. A pixel on a border reaches beyond its location, so it may have no place.
function pointerOf({ originalEvent }, view) {
  const place = shapes.find(({ layer }) => layer.getElement() === originalEvent.target)?.place;
  const point = map.mouseEventToLatLng(originalEvent);
  return place || (view.picture && pixelColour(point)) ? { place, point } : null;
}

// Of what is under the pointer, or else of the chosen location.
function drawLabel(view, pointer) {
  const place = pointer ? pointer.place : placesById.get(view.state.place);
  const hasPixel = view.picture && pointer;
  const label = byId("label");
  label.hidden = !place && !hasPixel;
  if (label.hidden) return;
  const lines = [line(view.subject, "note")];
  if (hasPixel) {
    const what = view.picture.coarsening > 1 ? "This cell" : "This pixel";
    lines.push(line(`${what}: ${pixelText(view, pointer.point)}`, "chief"));
  }
  if (place) label.replaceChildren(element("b", placeName(place)), ...lines, ...factorLines(view.factorAt(place), view));
  else label.replaceChildren(...lines);
  placeLabel(pointer?.point ?? besideOf(place));
}

function besideOf(place) {
  const bounds = boundsOf(place) ?? map.getBounds();
  return L.latLng(bounds.getCenter().lat, bounds.getEast());
}
