// The map on a page of its own, with a search by street. There is no app to answer to.

import { show, tileLayer } from "./view.js";

const [box, found, streets, tiles] = ["street", "found", "streets", "tiles"].map((id) => document.getElementById(id));
const page = JSON.parse(document.getElementById("page").textContent);
window.Loopwise = {};
window.Streamlit = { events: new EventTarget(), setComponentReady() {}, setComponentValue() {} };

const crs = page.geographic ? L.CRS.EPSG3857 : L.CRS.Simple;
const map = L.map("map_div", { ...page.options, crs, center: [0, 0], zoom: 2 });
await show(map, page.scene, page.parts);
const { view } = Loopwise;
const { roads } = view;

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").trim().toLowerCase();
const names = [...new Set(roads.names)].filter(Boolean).sort((a, b) => a.localeCompare(b));
for (const name of names) streets.append(new Option(name, name));

/** The street of that name, else the cell with that id, else the first street whose name holds the text. */
function find() {
  const wanted = plain(box.value);
  const cell = roads.cells.indexOf(box.value.trim());
  const exact = names.find((it) => it === box.value) ?? names.find((it) => plain(it) === wanted);
  const name = exact ?? (wanted && cell < 0 ? names.find((it) => plain(it).includes(wanted)) : undefined);
  const cells = name ? roads.names.flatMap((it, at) => (it === name ? [at] : [])) : cell < 0 ? [] : [cell];
  view.show(roads, { ...view.scene, highlight: cells, focus: cells });
  found.textContent = cells.length ? `${name ?? box.value}: ${traffic(cells)}` : wanted && `No street is called “${box.value}”.`;
}

function traffic(cells) {
  const { title, unit, values } = view.scene.colours.figure;
  const sorted = cells.map((cell) => Math.round(values[cell])).sort((a, b) => a - b);
  const range = [...new Set([sorted[0], sorted.at(-1)])].map((it) => it.toLocaleString("en")).join(" to ");
  return `${range} ${unit}, ${title.toLowerCase()}. Point at a section for its band and source.`;
}

box.addEventListener("input", () => (!box.value || names.includes(box.value)) && find());
box.form.addEventListener("submit", (event) => {
  event.preventDefault();
  find();
});

// Nothing is fetched from another server unless the reader asks for it.
if (tiles) {
  const layer = tileLayer(page.tiles);
  tiles.addEventListener("change", () => (tiles.checked ? layer.addTo(map) : layer.remove()));
}
