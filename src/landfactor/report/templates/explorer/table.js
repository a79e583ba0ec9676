// The table of locations, its search, and its rows as a file.

const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").replace(/[’‘]/g, "'").toLowerCase();
const spellingsOf = remembered((place) => [place.name, ...place.spellings].map(plain));

// How well a location answers a search: 0 is best, and -1 not at all.
function matchOf(place, wanted) {
  if (!wanted) return 0;
  const id = plain(place.id);
  const names = spellingsOf(place);
  const holder = placesById.get(place.holder);
  const matches = [
    id === wanted,
    names.includes(wanted),
    holder && (plain(holder.id) === wanted || spellingsOf(holder).includes(wanted)),
    [id, ...names].some((name) => name.startsWith(wanted)),
    [plain(placeName(place)), ...names].some((name) => name.includes(wanted)),
  ];
  return matches.findIndex(Boolean);
}

const SORT_KEYS = new Map([
  ["name", (factor) => placeName(factor.place)],
  ["value", (factor) => factor.value],
  ["coverage", (factor) => factor.coverage],
  ["from", (factor) => factor.terms?.[0] ?? NaN],
  ["to", (factor) => factor.terms?.[1] ?? NaN],
  ["range", (factor) => factor.low],
  ["basis", (factor) => factor.bases.join() || NaN],
]);
const collator = new Intl.Collator("en", { numeric: true });

function comparing(keyOf, isDescending) {
  return (first, second) => {
    const [a, b] = [keyOf(first), keyOf(second)];
    if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b); // gaps come last either way
    return (isDescending ? -1 : 1) * (typeof a === "string" ? collator.compare(a, b) : a - b);
  };
}

// The factors that the search lets through, in the table's order.
function listedFactors({ state, factors }) {
  const wanted = plain(state.search.trim());
  const matches = new Map(factors.map((factor) => [factor, matchOf(factor.place, wanted)]));
  const listed = factors.filter((factor) => matches.get(factor) >= 0).sort(comparing(SORT_KEYS.get("name")));
  return listed.sort(comparing(SORT_KEYS.get(state.sort) ?? ((factor) => matches.get(factor)), state.descending));
}

function cell(column, text, className = "") {
  const made = element("td", text, className);
  made.dataset.column = column;
  return made;
}

function nameCell(factor, footnotes) {
  const made = cell("name", "");
  made.append(Object.assign(element("button", placeName(factor.place)), { value: factor.place.id, tabIndex: -1 }));
  const numbers = factor.remarks.map((remark) => footnotes.indexOf(remark) + 1).filter(Boolean);
  if (numbers.length) made.append(element("small", `see remark ${numbers.join(" and ")}`, "remark"));
  return made;
}

function rowOf(factor, units, columns, footnotes) {
  const shown = (value) => number(value * units.scale);
  const range = cell("range", hasRange(factor) ? rangeText(factor, units) : "", "number");
  if (includesZero(factor)) range.append(element("small", "includes zero", "thin"));
  const cells = [
    nameCell(factor, footnotes),
    cell("value", shown(factor.value), "number"),
    cell("coverage", Number.isNaN(factor.coverage) ? "" : `${factor.coverage}%`, isThin(factor) ? "number thin" : "number"),
    cell("from", factor.terms ? shown(factor.terms[0]) : "", "number"),
    cell("to", factor.terms ? shown(factor.terms[1]) : "", "number"),
    range,
    cell("basis", factor.bases.join(", ")),
  ];
  const row = element("tr");
  row.append(...cells.filter((made) => columns.includes(made.dataset.column)));
  return row;
}

function drawHeadings({ state, units }, columns) {
  const kinds = { occupation: "Occupation", to: "To", from: "From", change: "Change" };
  byId("value-heading").textContent = `${kinds[state.kind]}, ${units.shown}`;
  for (const heading of byId("table").querySelectorAll("th")) {
    const direction = state.descending ? "descending" : "ascending";
    heading.setAttribute("aria-sort", heading.dataset.column === state.sort ? direction : "none");
    heading.hidden = !columns.includes(heading.dataset.column);
  }
}

function drawTable(view) {
  const { state, factors, units } = view;
  const listed = listedFactors(view);
  const columns = ["name", "value", "coverage", "basis"];
  if (state.kind === "change") columns.push("from", "to");
  if (factors.some(hasRange)) columns.push("range");

  // A remark that holds for every location is said once. The others are footnotes.
  const known = factors.filter((factor) => !Number.isNaN(factor.value));
  const general = (known[0]?.remarks ?? []).filter((remark) => known.every(({ remarks }) => remarks.includes(remark)));
  const footnotes = [...new Set(listed.flatMap(({ remarks }) => remarks))].filter((remark) => !general.includes(remark));
  byId("remark").textContent = general.join(" ");
  byId("remark").hidden = !general.length;
  byId("footnotes").replaceChildren(...footnotes.map((remark) => element("li", remark)));

  drawHeadings(view, columns);
  byId("rows").replaceChildren(...listed.map((factor) => rowOf(factor, units, columns, footnotes)));
  byId("rows").querySelector("button")?.setAttribute("tabindex", 0);
  const search = state.search.trim() ? `, for “${state.search.trim()}”` : "";
  byId("count").textContent = `${view.subject}. ${listed.length} of ${places.length} rows${search}.`;
}

// The table is one tab stop, and the arrow keys move within it.
function moveFocus(event) {
  const buttons = [...byId("rows").querySelectorAll("button")];
  const at = buttons.indexOf(event.target);
  const next = buttons[{ ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: buttons.length - 1 }[event.key]];
  if (!next) return;
  event.preventDefault();
  buttons.forEach((button) => (button.tabIndex = button === next ? 0 : -1));
  next.focus();
}

// The rows as a file

function recordOf(factor, { state, units }) {
  return {
    indicator: state.indicator,
    location: factor.place.id,
    name: factor.place.name,
    kind: state.kind,
    ...(state.kind === "change" && { former_flow: state.before }),
    flow: state.flow,
    value: factor.value * units.scale,
    unit: units.shown,
    ci95_low: factor.low * units.scale,
    ci95_high: factor.high * units.scale,
    includes_zero: hasRange(factor) ? Number(includesZero(factor)) : NaN,
    value_as_in_factors_csv: factor.value,
    unit_of_factors_csv: units.inFile,
    basis: factor.bases.join(", "),
    coverage_percent: factor.coverage,
    remark: factor.remarks.join(" "),
    ...(report.is_illustrative && { note: "illustrative" }),
  };
}

function fieldOf(value, separator) {
  if (typeof value === "number") return Number.isNaN(value) ? "" : String(Number(value.toPrecision(6)));
  const text = value.replace(/^(?=['=+\-@\t\r])/, "'"); // or a spreadsheet would run it as a formula
  return separator === "," || /["\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function rowsAsText(view, separator) {
  const headings = Object.keys(recordOf(view.factors[0], view));
  const rows = listedFactors(view).map((factor) => Object.values(recordOf(factor, view)));
  return [headings, ...rows].map((row) => `${row.map((value) => fieldOf(value, separator)).join(separator)}\r\n`).join("");
}

function download(view) {
  const { indicator, kind, before, flow } = view.state;
  const name = [indicator, kind, before, flow].join(" ").replace(/[^\w]+/g, "-");
  const file = new Blob(["\ufeff", rowsAsText(view, ",")], { type: "text/csv" }); // the mark tells Excel that it is UTF-8
  Object.assign(element("a"), { href: URL.createObjectURL(file), download: `${name}.csv` }).click();
}
