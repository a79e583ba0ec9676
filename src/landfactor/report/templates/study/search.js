// The search among a study's groups. Users' text enters the page only as text nodes.
"use strict";

const MAX_SHOWN = 10;
const { names, indicators } = JSON.parse(document.getElementById("groups-data").textContent);
const search = document.getElementById("groups-search");
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const plainNames = names.map(plain);

function figureOf(columns, name, group) {
  if (name !== "range") return columns[name]?.[group] ?? "–";
  const [low, high] = ["ci95_low", "ci95_high"].map((end) => figureOf(columns, end, group));
  return low === "–" ? "unknown" : `${low} to ${high}`;
}

// The template has a card for each indicator, in their order.
function cardsOf(group) {
  const made = document.getElementById("groups-template").content.cloneNode(true);
  made.querySelector("h3").textContent = names[group];
  made.querySelectorAll(".card").forEach((card, number) => {
    for (const slot of card.querySelectorAll("[data-figure]")) {
      slot.textContent = figureOf(indicators[number], slot.dataset.figure, group);
    }
  });
  return made;
}

function show() {
  const wanted = plain(search.value.trim());
  const matching = wanted ? [...names.keys()].filter((group) => plainNames[group].includes(wanted)) : [];
  matching.sort((a, b) => plainNames[a].length - plainNames[b].length); // so an exact name comes first
  const count = `${matching.length.toLocaleString("en")} of ${names.length.toLocaleString("en")} groups match`;
  const cut = matching.length > MAX_SHOWN ? `; these are the first ${MAX_SHOWN}` : "";
  document.getElementById("groups-count").textContent = wanted ? `${count}${cut}.` : "";
  document.getElementById("groups-found").replaceChildren(...matching.slice(0, MAX_SHOWN).map(cardsOf));
  document.getElementById("groups").classList.toggle("unused", !wanted);
}

search.oninput = show;
document.getElementById("groups").hidden = false;
show();
