// The one state from which everything is drawn, and its form in the page's address.

const BLANK = {
  indicator: "",
  kind: "", // occupation, to, from or change
  flow: "", // of a change, the new use
  before: "", // of a change, the former use
  place: "", // the id of the chosen location
  search: "",
  sort: "", // a column; without one, the best match comes first, and then the names
  descending: false,
  file_unit: false,
  pixels: places.length === 1, // one location in one colour would say little
  provinces: true,
  frame: "", // the part of the map in sight, as left, top, right and bottom; all of it if empty
};

const storedKind = (kind) => (kind === "occupation" ? kind : "to");
const flowsWithFactors = (indicator, kind) => indicator.flows.filter((flow) => flow[storedKind(kind)]);

function kindsOf(indicator) {
  const kinds = ["occupation", "to", "from", "change"].filter((kind) => flowsWithFactors(indicator, kind).length);
  return kinds.length ? kinds : [indicator.mapped_kind];
}

// The nearest state that the run has factors for.
function settled(wanted) {
  const first = (choices, known) => choices.find((choice) => known.includes(choice)) ?? known[0] ?? choices.at(-1);
  const state = { ...wanted, indicator: first([wanted.indicator], report.indicators) };
  const indicator = indicatorOf(state);
  state.kind = first([wanted.kind], kindsOf(indicator));
  const flows = flowsWithFactors(indicator, state.kind).map((flow) => flow.name);
  state.flow = first([wanted.flow, indicator.first_flow], flows);
  const formerUses = ["forest, primary", "forest", ...flows].filter((name) => name !== state.flow);
  state.before = state.kind === "change" ? first([wanted.before, ...formerUses], flows) : "";
  state.place = placesById.has(wanted.place) ? wanted.place : "";
  return state;
}

function addressOf(state) {
  const stated = Object.entries(state).filter(([key, value]) => value !== BLANK[key]);
  return `#${new URLSearchParams(stated)}`;
}

function stateIn(address) {
  const state = { ...BLANK };
  for (const [key, text] of new URLSearchParams(address.slice(1))) {
    if (Object.hasOwn(BLANK, key)) state[key] = typeof BLANK[key] === "boolean" ? text === "true" : text;
  }
  return state;
}

// What an address asks for and this report lacks, so that another factor is not taken for it.
function lackingIn(wanted, state) {
  const names = { indicator: "indicator", kind: "kind of factor", flow: "flow", before: "flow", place: "location" };
  return Object.keys(names)
    .filter((key) => wanted[key] && wanted[key] !== state[key])
    .map((key) => `the ${names[key]} “${wanted[key]}”`);
}
