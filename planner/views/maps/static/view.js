// Keeps the map in step with the scene that Python sends, and sends back what the planner does.
//
// A page's own control gets the view, and may use its map (with the events of input.js), roads and scene,
// send(kind, data), fit() and `interactive`, which turns the map's own tooltips and clicks off.

import { Room } from "./geometry.js";
import { Input } from "./input.js";
import { element, legendGroups, tooltipRows } from "./legend.js";
import { paintNames, placeFigures, placeNames } from "./names.js";
import { paintRoads, paintSelection } from "./paint.js";
import { Roads } from "./roads.js";
import { idOf, paintSpots, placeSpots } from "./spots.js";

const MARGIN = 160; // painted beyond the edges, so that a drag uncovers roads
const PADDING = 26;
const BELOW_TOOLS = 52;
const REPEATED_EVENTS = 30;
const LEAST_DRAG_PIXELS = 4;
const CLOSEST_STREET_ZOOM = 17;
const SLIGHT_RESIZE = 120;
const CLUSTER_ZOOM_STEP = 2;
let latestTurn = 0;
/** A scene's large parts, by name. The server leaves out those that the last report said are held here. */
const held = new Map();
let reported = [];

export async function show(map, packedScene, sent) {
  const turn = ++latestTurn;
  for (const [name, packed] of Object.entries(sent)) if (!held.has(name)) held.set(name, unpack(packed));
  const { parts, ...state } = await unpack(packedScene);
  const names = Object.values(parts);
  if (!names.every((name) => held.has(name))) return Streamlit.setComponentValue({ held: [], at: Date.now() });
  const [lines, layers, lasting] = await Promise.all(names.map((name) => held.get(name)));
  if (turn !== latestTurn) return;
  for (const name of held.keys()) if (!names.includes(name) && !reported.includes(name)) held.delete(name);
  if (state.control) Object.assign(state.control.state, lasting);
  // streamlit-folium drops a scene that comes while the frame loads. This asks for the latest.
  if (!Loopwise.view) Streamlit.setComponentReady();
  const view = (Loopwise.view ??= new View(map));
  const roads = view.scene?.parts.roads === parts.roads ? view.roads : new Roads(lines, map);
  view.show(roads, { parts, ...layers, ...state });
  if (state.awaited) requestAnimationFrame(() => setTimeout(() => view.report()));
  if (state.control) view.control ??= import(`./${state.control.module}`).then((module) => module.start(view));
  (await view.control)?.show(view.scene.control?.state);
}

export function bytesOf(base64) {
  const text = atob(base64);
  return new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
}

async function unpack(packed) {
  return new Response(new Blob([bytesOf(packed)]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

export const tileLayer = ({ address, credit }) => L.tileLayer(address, { attribution: credit, maxZoom: 21, maxNativeZoom: 19 });

const wantsStillness = () => matchMedia("(prefers-reduced-motion: reduce)").matches;

function pageScrolls() {
  const page = frameElement?.closest("[data-testid=stMain]");
  return !page || page.scrollHeight > page.clientHeight + 1;
}

function pageIsDark() {
  const [red, green, blue, alpha = 1] = getComputedStyle(document.body).backgroundColor.match(/[\d.]+/g).map(Number);
  return alpha > 0 && red + green + blue < 384;
}

class View {
  interactive = true;
  spots = [];
  #events = [];
  #ahead = {};

  constructor(map) {
    this.map = map;
    map.createPane("areas").style.zIndex = 340;
    this.areas = L.layerGroup().addTo(map);
    const pane = map.createPane("roads");
    pane.style.zIndex = 350;
    // The selection has a canvas of its own, so that the roads need not be repainted when it changes.
    [this.canvas, this.halo] = [0, 1].map(() => L.DomUtil.create("canvas", "roads leaflet-zoom-animated", pane));
    this.tooltip = Object.assign(element("panel tooltip"), { hidden: true });
    this.ghost = Object.assign(element("ghost"), { hidden: true });
    this.legend = Object.assign(element("legend"), { role: "group", ariaLabel: "Legend" });
    this.speech = Object.assign(element("unseen"), { role: "status" });
    map.getContainer().append(this.tooltip, this.ghost);
    document.body.append(this.speech);
    Object.assign(L.control({ position: "bottomleft" }), { onAdd: () => this.legend }).addTo(map);
    this.input = new Input(this);
    this.#addFitButton();
    map.attributionControl?.setPrefix(false);
    map.on("moveend", () => this.paint());
    map.on("zoomanim", (event) => this.#follow(event.center, event.zoom));
    map.on("zoom", () => this.#follow(map.getCenter(), map.getZoom()));
    map.on("movestart", () => this.#aim({ point: null }));
    // After any control has said whether the map is interactive there.
    map.on("aim", (event) => queueMicrotask(() => this.#aim(event)));
    map.on("click", (event) => this.#click(event));
    map.on("grab", (event) => this.#grab(event));
    map.on("drop", (event) => this.#drop(event));
    this.#watchPlanner();
    new ResizeObserver(() => this.#resize()).observe(map.getContainer());
    Streamlit.events.addEventListener(Streamlit.RENDER_EVENT, () => {
      if (pageIsDark() === this.theme.dark) return;
      this.#restyle();
      this.paint();
    });
  }

  send(kind, data) {
    this.#events.push({ id: `${performance.timeOrigin}:${this.#events.length}`, session: this.scene.session, kind, data });
    this.report();
  }

  /** Any report also tells the server that the map is painted. */
  report() {
    reported = Object.values(this.scene.parts);
    Streamlit.setComponentValue({ held: reported, events: this.#events.slice(-REPEATED_EVENTS) });
  }

  show(roads, scene) {
    const before = this.scene;
    const lastSent = this.#events.at(-1);
    // A scene from before the last click must not take back what that click selected or moved.
    if (lastSent?.session === scene.session && lastSent.id !== scene.lastHandled) Object.assign(scene, this.#ahead);
    else this.#ahead = {};
    const alike = ["colours", "points"].every((layer) => scene[layer] === before?.[layer]) && roads === this.roads;
    Object.assign(this, { roads, scene });
    this.map.getContainer().ariaLabel = scene.label;
    this.input.describe(scene);
    if (scene.miles !== before?.miles) this.#addScale();
    if (scene.areas !== before?.areas) this.#showAreas();
    roads.widths = scene.widths;
    // The legend takes its room before the map is fitted to the rest.
    if (!alike) this.#restyle();
    const frame = scene.frame ?? (roads.bounds.isValid() ? roads.bounds.toBBoxString() : "");
    if (frame !== this.frame) this.fit();
    else if (alike && !this.#isClustered(scene.selected)) this.#paintSelection();
    else this.paint();
    this.frame = frame;
    if (!before && scene.tiles) tileLayer(scene.tiles).addTo(this.map);
    if (scene.focus?.length && `${scene.focus}` !== `${before?.focus ?? ""}`) this.#flyTo(scene.focus);
    else if (scene.selected !== before?.selected) this.reveal(this.stops().find((spot) => idOf(spot) === scene.selected));
    this.#aim({ point: this.aimedAt });
  }

  fit() {
    const { map, roads } = this;
    this.touched = false;
    this.fitting = true;
    map.invalidateSize({ animate: false });
    if (roads.bounds.isValid() && map.getSize().x && map.getSize().y) {
      // The roads keep clear of the legend: beside it or above it, whichever shows them larger.
      const { x, y } = map.getSize();
      const edge = Math.min(PADDING, x / 8, y / 8);
      const padded = (left, below) => ({ paddingTopLeft: [edge + left, Math.min(BELOW_TOOLS, y / 10)], paddingBottomRight: [edge, edge + below] });
      const beside = padded(Math.min(this.legend.offsetWidth, x / 3), 0);
      const above = padded(0, Math.min(this.legend.offsetHeight, y / 2));
      const zoomWith = (it) => map.getBoundsZoom(roads.bounds, false, L.point(it.paddingTopLeft).add(it.paddingBottomRight));
      const fitsBeside = this.legend.offsetWidth < x / 3 && zoomWith(beside) > zoomWith(above);
      map.fitBounds(roads.bounds, { ...(fitsBeside ? beside : above), animate: false });
    }
    this.fitting = false;
    this.fittedZoom = map.getZoom();
    this.paint();
  }

  /** Bring a spot into view, if it is not there or lies under the legend. */
  reveal(spot, options) {
    if (!spot) return;
    const { x, y } = this.map.getSize();
    const { right, top } = this.legend.getBoundingClientRect();
    const covered = spot.at.x < right && spot.at.y > top - this.map.getContainer().getBoundingClientRect().top;
    if (!covered && L.bounds([12, 12], [x - 12, y - 12]).contains([spot.at.x, spot.at.y])) return;
    this.touched = true;
    this.map.panTo(this.map.containerPointToLatLng([spot.at.x, spot.at.y]), options);
  }

  paint() {
    if (this.fitting) return;
    const { map, canvas, roads, scene, theme } = this;
    this.size = map.getSize();
    this.painted = { corner: map.containerPointToLatLng([-MARGIN, -MARGIN]), zoom: map.getZoom() };
    const context = this.#blank(canvas);
    roads.layOut(MARGIN);
    const room = new Room();
    this.spots = placeSpots(roads, scene, room);
    this.#showLegend();
    this.#keepClearOfControls(room);
    this.figures = scene.colours.written ? placeFigures(context, roads, scene.colours.figure.values, room) : [];
    this.names = placeNames(context, roads, scene.streets, room);
    paintRoads(context, roads, scene, theme);
    paintNames(context, [...this.names, ...this.figures], theme);
    const near = L.bounds([-MARGIN, -MARGIN], this.size.add([MARGIN, MARGIN]));
    paintSpots(context, this.spots.filter(({ at, hidden }) => !hidden && near.contains([at.x, at.y])), theme);
    this.#paintSelection();
    canvas.dataset.cells = roads.visible.size;
  }

  #blank(canvas) {
    const [width, height] = [this.size.x + 2 * MARGIN, this.size.y + 2 * MARGIN];
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    L.DomUtil.setPosition(canvas, this.map.latLngToLayerPoint(this.painted.corner));
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.translate(MARGIN, MARGIN);
    return context;
  }

  #paintSelection() {
    const { roads, scene } = this;
    const shown = this.spots.filter(({ hidden }) => !hidden);
    const chosen = shown.filter((spot) => idOf(spot) === scene.selected);
    paintSelection(this.#blank(this.halo), roads, scene.highlight, chosen, shown, this.theme);
  }

  #isClustered(id) {
    return this.spots.some((spot) => spot.hidden && idOf(spot) === id);
  }

  /** What the keyboard steps through: the sites by their numbers, then the named points. */
  stops() {
    return [...this.spots.filter(({ pin }) => pin), ...this.spots.filter(({ name }) => name !== undefined)];
  }

  /** What is under a point of the screen: a spot, else {cell} by its position, else null. */
  targetAt(point) {
    const gap = ({ at }) => Math.hypot(at.x - point.x, at.y - point.y);
    // Of two spots in one place, the one that the keyboard stepped to is meant.
    if (this.preferred && this.input.crosshair && gap(this.preferred) < 1) return this.preferred;
    const slack = matchMedia("(pointer: coarse)").matches ? 10 : 3;
    const under = this.spots.filter((spot) => !spot.hidden && gap(spot) <= spot.radius + slack).reverse();
    const closest = (spots) => spots.sort((a, b) => gap(a) - gap(b))[0];
    const spot = closest(under.filter((spot) => spot.members || idOf(spot) !== undefined)) ?? closest(under.filter(({ cell }) => cell >= 0));
    const cell = spot ? -1 : this.roads.nearest(point);
    return spot ?? (cell < 0 ? null : { cell });
  }

  pixelOf(cell, share = 0.5) {
    return this.roads.along(this.roads.cells.indexOf(cell), share);
  }

  #restyle() {
    const dark = pageIsDark();
    document.documentElement.classList.toggle("dark", dark);
    const style = getComputedStyle(document.documentElement);
    this.theme = { dark };
    for (const name of ["paper", "ink", "ground"]) this.theme[name] = style.getPropertyValue(`--${name}`);
    this.#showLegend();
  }

  #showLegend() {
    this.legend.replaceChildren(...legendGroups(this.scene, this.roads, this.theme, this.spots));
  }

  #showAreas() {
    this.areas.clearLayers();
    for (const { polygons, colour, dashed } of this.scene.areas) {
      const style = { color: colour, weight: 2, fillOpacity: 0.14, dashArray: dashed ? "7 5" : null, pane: "areas", interactive: false };
      for (const rings of polygons) L.polygon(L.GeoJSON.coordsToLatLngs(rings, 1), style).addTo(this.areas);
    }
  }

  #addScale() {
    if (this.map.options.crs === L.CRS.Simple) return;
    this.scale?.remove();
    this.scale = L.control.scale({ position: "bottomright", metric: !this.scene.miles, imperial: this.scene.miles }).addTo(this.map);
  }

  #addFitButton() {
    const bar = this.map.getContainer().querySelector(".leaflet-control-zoom");
    const button = Object.assign(L.DomUtil.create("a", "fit", bar), { href: "#", role: "button" });
    button.title = button.ariaLabel = "Show the whole network";
    L.DomEvent.disableClickPropagation(button).on(button, "click", (event) => {
      event.preventDefault();
      this.fit();
    });
  }

  #keepClearOfControls(room) {
    const box = this.map.getContainer();
    const corner = box.getBoundingClientRect();
    for (const control of box.querySelectorAll(".leaflet-control")) {
      const { left, top, right, bottom } = control.getBoundingClientRect();
      for (let x = left + 8; x < right; x += 16) {
        for (let y = top + 8; y < bottom; y += 16) room.take({ x: x - corner.left, y: y - corner.top }, 14);
      }
    }
  }

  // Where the page scrolls, so does the wheel until the map is touched. An untouched map keeps itself fitted.
  #watchPlanner() {
    const { map } = this;
    map.scrollWheelZoom.disable();
    const touch = () => {
      this.touched = true;
      map.scrollWheelZoom.enable();
    };
    map.getContainer().addEventListener("pointerdown", touch, true);
    map.getContainer().addEventListener("keydown", touch, true);
    map.getContainer().addEventListener("wheel", () => pageScrolls() || touch(), { capture: true, passive: true });
    map.getContainer().addEventListener("mouseleave", () => map.scrollWheelZoom.disable());
  }

  #resize() {
    const box = this.map.getContainer();
    if (this.size?.equals([box.clientWidth, box.clientHeight])) return;
    // A line of text that comes or goes must not shift the roads under the pointer. A drawer must not hide them.
    const slight = box.clientWidth === this.size?.x && Math.abs(box.clientHeight - this.size.y) < SLIGHT_RESIZE;
    if (this.touched && (slight || this.map.getZoom() !== this.fittedZoom)) this.map.invalidateSize({ pan: !slight });
    else this.fit();
  }

  #flyTo(cells) {
    const bounds = this.roads.boundsOf(cells);
    if (!bounds.isValid()) return;
    this.touched = true;
    const maxZoom = this.scene.tiles ? CLOSEST_STREET_ZOOM : this.map.getBoundsZoom(this.roads.bounds) + 3;
    this.map.flyToBounds(bounds, { padding: [60, 60], maxZoom, animate: !wantsStillness(), duration: 0.6 });
  }

  // Stretch the last painting while a zoom is under way.
  #follow(centre, zoom) {
    if (!this.painted) return;
    const { map, painted } = this;
    const shift = map.project(painted.corner, zoom).subtract(map.project(centre, zoom));
    const corner = map.containerPointToLayerPoint(map.getSize().divideBy(2).add(shift));
    for (const canvas of [this.halo, this.canvas]) L.DomUtil.setTransform(canvas, corner, map.getZoomScale(zoom, painted.zoom));
  }

  #aim({ point, spoken }) {
    const { tooltip, size, ghost } = this;
    this.aimedAt = point;
    ghost.hidden = !(this.held && point);
    if (!ghost.hidden) Object.assign(ghost.style, { left: `${point.x}px`, top: `${point.y}px` });
    const target = point && this.interactive && !this.held && !this.map.dragging.moving() ? this.targetAt(point) : null;
    tooltip.hidden = !target;
    this.map.getContainer().classList.toggle("clickable", this.#isClickable(target));
    if (!target) return;
    const rows = tooltipRows(target, this.roads, this.scene);
    if (spoken) this.speech.textContent = rows.map((row) => row.textContent).join(". ");
    tooltip.replaceChildren(...rows);
    const beside = (at, extent, room) => Math.max(0, at + extent + 20 < room ? at + 16 : at - extent - 16);
    tooltip.style.left = `${beside(point.x, tooltip.offsetWidth, size.x)}px`;
    tooltip.style.top = `${beside(point.y, tooltip.offsetHeight, size.y)}px`;
  }

  #isClickable(target) {
    return Boolean(target && (target.cell === undefined || this.scene.clickHint));
  }

  #click({ containerPoint, latlng, originalEvent }) {
    // The browser follows a drag with a click.
    if (originalEvent.timeStamp - this.droppedAt < 100) return;
    const target = this.interactive ? this.targetAt(containerPoint) : null;
    this.#aim({ point: containerPoint });
    if (!this.#isClickable(target)) return;
    if (target.members) return this.#open(target);
    if (target.pin) this.send("site", { id: target.pin.id });
    else if (target.cell === undefined) this.send("point", { name: target.name, layer: target.layer.label });
    else this.send("cell", { cell: this.roads.cells[target.cell], x: latlng.lng, y: latlng.lat });
    this.#ahead = { selected: idOf(target) ?? null, highlight: target.cell === undefined ? [] : [target.cell] };
    Object.assign(this.scene, this.#ahead);
    this.#paintSelection();
  }

  #open({ at }) {
    const { map } = this;
    map.setView(map.containerPointToLatLng([at.x, at.y]), map.getZoom() + CLUSTER_ZOOM_STEP, { animate: !wantsStillness() });
  }

  #grab({ point, take }) {
    const spot = this.interactive ? this.targetAt(point) : null;
    if (!spot?.layer?.draggable) return;
    this.held = { spot, from: this.map.containerPointToLatLng(point) };
    take();
  }

  #drop({ point }) {
    const { held, map } = this;
    this.held = null;
    if (!held || !point || map.latLngToContainerPoint(held.from).distanceTo(point) < LEAST_DRAG_PIXELS) return;
    const { layer, name, index } = held.spot;
    const { lng: x, lat: y } = map.containerPointToLatLng(point);
    this.droppedAt = performance.now();
    const moved = { ...layer, at: layer.at.with(index, [x, y]) };
    this.#ahead = { points: this.scene.points.map((other) => (other === layer ? moved : other)) };
    Object.assign(this.scene, this.#ahead);
    this.paint();
    this.send("moved", { name, layer: layer.label, x, y });
  }
}
