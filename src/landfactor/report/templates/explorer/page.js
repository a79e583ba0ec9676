// Every control asks for a change of the state, and `show` draws all parts of the look-up from it.

let view; // the state, and what follows from it
let pointer = null; // the location and the point under the mouse

function viewOf(state) {
  const factors = factorsOf(state);
  const byPlace = new Map(factors.map((factor) => [factor.place, factor]));
  return {
    state,
    indicator: indicatorOf(state),
    subject: subjectOf(state),
    units: unitsOf(state),
    factors,
    factorAt: (place) => byPlace.get(place),
    picture: state.pixels ? pictureOf(state) : undefined,
  };
}

function flowOptions({ indicator, state }) {
  const usable = flowsWithFactors(indicator, state.kind);
  return indicator.flows.map((flow) => {
    const option = new Option(usable.includes(flow) ? flow.name : `${flow.name} (no factor)`, flow.name);
    return Object.assign(option, { disabled: !usable.includes(flow) });
  });
}

function unitNote({ units }) {
  if (units.scale === 1) return `The numbers are those of factors.csv, whose unit is ${units.inFile}.`;
  const ratio = units.scale.toLocaleString("en", { maximumSignificantDigits: 6 });
  return `factors.csv and the exports are in ${units.inFile}. The numbers here, in ${units.shown}, are ${ratio} times theirs.`;
}

function whyNoPicture({ state, indicator }) {
  if (!Object.keys(dataOf("pictures")[state.indicator]).length) return "(the report has no maps of this indicator)";
  if (state.kind !== indicator.mapped_kind) return `(only for ${indicator.mapped_kind === "to" ? "transformation to" : "occupation"})`;
  return "(only for flows that the land-use map has)";
}

function drawPickers(view) {
  const { state, indicator, units } = view;
  const isChange = state.kind === "change";
  for (const option of byId("kind").options) option.disabled = !kindsOf(indicator).includes(option.value);
  byId("flow").replaceChildren(...flowOptions(view));
  byId("before").replaceChildren(...flowOptions(view));
  for (const key of ["indicator", "kind", "flow", "before"]) byId(key).value = state[key];
  byId("before").parentElement.hidden = !isChange;
  byId("flow-heading").textContent = isChange ? "To" : "Flow";
  if (byId("search").value !== state.search) byId("search").value = state.search; // which would move the caret

  byId("file-unit").checked = state.file_unit;
  byId("file-unit").parentElement.hidden = units.customary === units.inFile;
  byId("provinces").checked = state.provinces;
  byId("provinces").parentElement.hidden = !places.some(isProvince);
  byId("pixels").checked = Boolean(view.picture);
  byId("pixels").disabled = !pictureOf(state);
  byId("no-pixels").textContent = pictureOf(state) ? "" : whyNoPicture(view);

  byId("summary").textContent = indicator.summary;
  for (const meaning of byId("all").querySelectorAll("[data-kind]")) meaning.hidden = meaning.dataset.kind !== state.kind;
  byId("unit").textContent = unitNote(view);
}

function show(state) {
  const before = view?.state;
  const changed = Object.keys(state).filter((key) => state[key] !== before?.[key]);
  const differsBeyond = (...keys) => changed.some((key) => !keys.includes(key));
  view = viewOf(state);
  drawPickers(view);
  if (changed.includes("frame")) fitFrame(state);
  if (differsBeyond("frame", "search", "sort", "descending")) drawMap(view);
  if (differsBeyond("frame", "place", "pixels", "provinces")) drawTable(view); // drawing it anew would drop its focus
  if (["search", "sort", "descending"].some((key) => changed.includes(key))) byId("listed").scrollTop = 0;
  drawLabel(view, pointer);
  byId("done").textContent = "";
}

// The address. One that names a section of the report keeps the state in the browser's history instead.

function remember(address) {
  try {
    history.replaceState(addressOf(view.state), "", address);
  } catch {
    // Some viewers forbid it, and some browsers if it is done often. "Copy link" still works.
  }
}

function update(changes) {
  byId("lacking").hidden = true;
  show(settled({ ...view.state, ...changes }));
  remember(addressOf(view.state));
}

function followAddress() {
  const address = location.hash.includes("=") ? location.hash : history.state;
  const wanted = address ? stateIn(address) : (view?.state ?? BLANK);
  pointer = null;
  show(settled(wanted));
  remember(location.href);
  const lacking = lackingIn(wanted, view.state);
  byId("lacking").textContent = `The link asks for ${lacking.join(" and ")}, for which this report has no factor. It shows another view.`;
  byId("lacking").hidden = !lacking.length;
}

// The controls

async function copy(text, done) {
  try {
    await navigator.clipboard.writeText(text);
    byId("done").textContent = done;
  } catch {
    byId("done").textContent = "The browser does not allow copying here. Download the rows, or copy the page's address.";
  }
}

function goTo(place) {
  pointer = null;
  // A country's colour is hidden while its provinces are drawn.
  const provinces = isProvince(place) || (view.state.provinces && !hasProvinces(place));
  update({ place: place.id, frame: frameAround(place), provinces });
  byId("figure").scrollIntoView({ block: "nearest" });
}

function point(at) {
  pointer = at;
  drawLabel(view, pointer);
}

function refit() {
  fitFrame(view.state);
  point(null);
}

for (const key of ["indicator", "kind", "flow", "before"]) byId(key).onchange = () => update({ [key]: byId(key).value });
byId("pixels").onchange = () => update({ pixels: byId("pixels").checked });
byId("provinces").onchange = () => update({ provinces: byId("provinces").checked, place: "" });
byId("file-unit").onchange = () => update({ file_unit: byId("file-unit").checked });
byId("search").oninput = () => update({ search: byId("search").value, sort: "", descending: false });
for (const heading of byId("table").querySelectorAll("th")) {
  const sort = heading.dataset.column;
  heading.onclick = () => update({ sort, descending: view.state.sort === sort && !view.state.descending });
}
byId("rows").onkeydown = moveFocus;
byId("rows").onclick = ({ target }) => {
  if (target.tagName === "BUTTON") goTo(placesById.get(target.value));
};
byId("download").onclick = () => download(view);
byId("copy").onclick = () => copy(rowsAsText(view, "\t"), "The rows are copied.");
byId("link").onclick = () => copy(new URL(addressOf(view.state), location.href).href, "The link is copied.");

byId("closer").onclick = () => map.zoomIn(1);
byId("farther").onclick = () => map.zoomOut(1);
byId("whole").onclick = () => update({ frame: "", place: "" });
map.on("mousemove", (event) => point(pointerOf(event, view)));
byId("map").onmouseleave = () => point(null);
map.on("click", (event) => {
  pointer = pointerOf(event, view);
  update({ place: pointer?.place?.id ?? "" });
});
map.on("moveend", () => {
  if (isFitting) return;
  pointer = null;
  update({ frame: frameOf(map.getBounds()) });
});
// The wheel scrolls the page. With Ctrl, which a pinch on a touchpad also sends, it zooms.
byId("map").addEventListener("wheel", (event) => {
  if (!event.ctrlKey) return;
  event.preventDefault();
  map.setZoomAround(map.mouseEventToContainerPoint(event), map.getZoom() - Math.sign(event.deltaY) * 0.25);
});

// Paper has another width than the window, and no script runs once the browser lays it out.
function setPrinting(isPrinting) {
  byId("all").classList.toggle("printing", isPrinting);
  refit();
}

addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
addEventListener("hashchange", followAddress);
addEventListener("pageshow", () => drawPickers(view)); // a browser may have put earlier choices back
followAddress();
new ResizeObserver(refit).observe(byId("map"));
