// Keeps the map in step with the scene that Python sends, and sends back what the planner does.
//
// A page's own control gets the view, and may use its map (with the events of input.js), roads and scene,
// send(kind, data), fit() and `interactive`, which turns the map's own tooltips and clicks off.

import { Room } from "./geometry.js";
import { Input } from "./input.js";
import { element, legendGroups, tooltipRows } from "./legend.js";
import { paintNames, placeNames } from "./names.js";
import { paintAreas, paintRoads } from "./paint.js";
import { Roads } from "./roads.js";
import { idOf, paintSpots, placeSpots } from "./spots.js";

const MARGIN = 160; // painted beyond the edges, so that a drag uncovers roads
const PADDING = [26, 26];
const REPEATED_EVENTS = 30;
const LEAST_DRAG_PIXELS = 4;
const CLOSEST_STREET_ZOOM = 17;
let latestTurn = 0;

export async function show(map, packedRoads, packedScene) {
  const turn = ++latestTurn;
  const known = Loopwise.view?.packedRoads === packedRoads;
  const roads = known ? Loopwise.view.roads : new Roads(await unpack(packedRoads), map);
  const scene = await unpack(packedScene);
  if (turn !== latestTurn) return;
  const view = (Loopwise.view ??= new View(map));
  view.packedRoads = packedRoads;
  view.show(roads, scene);
  if (scene.awaited) requestAnimationFrame(() => setTimeout(() => view.report()));
  if (scene.control) view.control ??= import(`./${scene.control.module}`).then((module) => module.start(view));
  (await view.control)?.show(view.scene.control?.state);
}

async function unpack(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

function pageIsDark() {
  const [red, green, blue, alpha = 1] = getComputedStyle(document.body).backgroundColor.match(/[\d.]+/g).map(Number);
  return alpha > 0 && red + green + blue < 384;
}

class View {
  interactive = true;
  spots = [];
  #events = [];

  constructor(map) {
    this.map = map;
    const pane = map.createPane("roads");
    pane.style.zIndex = 350;
    this.canvas = L.DomUtil.create("canvas", "roads leaflet-zoom-animated", pane);
    this.tooltip = Object.assign(element("panel tooltip"), { hidden: true });
    this.ghost = Object.assign(element("ghost"), { hidden: true });
    this.legend = Object.assign(element("legend"), { role: "group", ariaLabel: "Legend" });
    this.speech = Object.assign(element("unseen"), { role: "status" });
    map.getContainer().append(this.tooltip, this.ghost);
    document.body.append(this.legend, this.speech);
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
    Streamlit.setComponentValue({ session: this.scene.session, events: this.#events.slice(-REPEATED_EVENTS) });
  }

  show(roads, scene) {
    const before = this.scene;
    Object.assign(this, { roads, scene });
    this.map.getContainer().ariaLabel = scene.label;
    this.input.describe(scene);
    if (scene.miles !== before?.miles) this.#addScale();
    roads.widths = scene.widths;
    // The legend takes its room before the map is fitted to the rest.
    this.#restyle();
    const frame = scene.frame ?? (roads.bounds.isValid() ? roads.bounds.toBBoxString() : "");
    if (frame === this.frame) this.paint();
    else this.fit();
    this.frame = frame;
    if (!before && scene.tiles) {
      L.tileLayer(scene.tiles.address, { attribution: scene.tiles.credit, maxZoom: 21, maxNativeZoom: 19 }).addTo(this.map);
    }
    if (`${scene.focus}` !== `${before?.focus ?? ""}`) this.#flyTo(scene.focus);
    else if (scene.selected !== before?.selected) this.reveal(this.stops().find((spot) => idOf(spot) === scene.selected));
    this.#aim({ point: this.aimedAt });
  }

  fit() {
    const { map, roads } = this;
    this.touched = false;
    this.fitting = true;
    map.invalidateSize({ animate: false });
    if (roads.bounds.isValid() && map.getSize().x) map.fitBounds(roads.bounds, { padding: PADDING, animate: false });
    this.fitting = false;
    this.paint();
  }

  /** Bring a spot into view, if it is not there. */
  reveal(spot, options) {
    if (!spot) return;
    const { x, y } = this.map.getSize();
    if (L.bounds([12, 12], [x - 12, y - 12]).contains([spot.at.x, spot.at.y])) return;
    this.touched = true;
    this.map.panTo(this.map.containerPointToLatLng([spot.at.x, spot.at.y]), options);
  }

  paint() {
    if (this.fitting) return;
    const { map, canvas, roads, scene, theme } = this;
    this.size = map.getSize();
    const [width, height] = [this.size.x + 2 * MARGIN, this.size.y + 2 * MARGIN];
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([-MARGIN, -MARGIN]));
    this.painted = { corner: map.containerPointToLatLng([-MARGIN, -MARGIN]), zoom: map.getZoom() };
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.translate(MARGIN, MARGIN);
    roads.layOut(MARGIN);
    const room = new Room();
    this.spots = placeSpots(roads, scene, room);
    this.#keepClearOfControls(room);
    this.names = placeNames(context, roads, scene.streets, room);
    scene.areas.forEach((layer) => paintAreas(context, layer, map));
    paintRoads(context, roads, scene, theme);
    paintNames(context, this.names, theme);
    const near = L.bounds([-MARGIN, -MARGIN], this.size.add([MARGIN, MARGIN]));
    paintSpots(context, this.spots.filter(({ at }) => near.contains([at.x, at.y])), scene, theme);
    canvas.dataset.cells = roads.visible.size;
    if (scene.widths) this.#showLegend();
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
    const under = this.spots.filter((spot) => gap(spot) <= spot.radius + slack).reverse();
    const closest = (spots) => spots.sort((a, b) => gap(a) - gap(b))[0];
    const spot = closest(under.filter((spot) => idOf(spot) !== undefined)) ?? closest(under.filter(({ cell }) => cell >= 0));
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
    this.legend.replaceChildren(...legendGroups(this.scene, this.roads, this.theme));
  }

  #addScale() {
    if (this.map.options.crs === L.CRS.Simple) return;
    this.scale?.remove();
    this.scale = L.control.scale({ metric: !this.scene.miles, imperial: this.scene.miles }).addTo(this.map);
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

  // The wheel scrolls the page until the map has been touched; and an untouched map keeps itself fitted.
  #watchPlanner() {
    const { map } = this;
    map.scrollWheelZoom.disable();
    const touch = () => {
      this.touched = true;
      map.scrollWheelZoom.enable();
    };
    map.getContainer().addEventListener("pointerdown", touch, true);
    map.getContainer().addEventListener("keydown", touch, true);
    map.getContainer().addEventListener("mouseleave", () => map.scrollWheelZoom.disable());
  }

  #resize() {
    const box = this.map.getContainer();
    if (this.size?.equals([box.clientWidth, box.clientHeight])) return;
    // A legend that grows by a line must not shift the roads under the pointer.
    if (this.touched) this.map.invalidateSize({ pan: box.clientWidth !== this.size.x });
    else this.fit();
  }

  #flyTo(cells) {
    const bounds = this.roads.boundsOf(cells);
    if (!bounds.isValid()) return;
    this.touched = true;
    const maxZoom = this.scene.tiles ? CLOSEST_STREET_ZOOM : this.map.getBoundsZoom(this.roads.bounds) + 3;
    const animate = !matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.map.flyToBounds(bounds, { padding: [60, 60], maxZoom, animate, duration: 0.6 });
  }

  // Stretch the last painting while a zoom is under way.
  #follow(centre, zoom) {
    if (!this.painted) return;
    const { map, painted } = this;
    const shift = map.project(painted.corner, zoom).subtract(map.project(centre, zoom));
    const corner = map.containerPointToLayerPoint(map.getSize().divideBy(2).add(shift));
    L.DomUtil.setTransform(this.canvas, corner, map.getZoomScale(zoom, painted.zoom));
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
    if (target.pin) this.send("site", { id: target.pin.id });
    else if (target.cell === undefined) this.send("point", { name: target.name, layer: target.layer.label });
    else this.send("cell", { cell: this.roads.cells[target.cell], x: latlng.lng, y: latlng.lat });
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
    layer.at[index] = [x, y];
    this.paint();
    // The stamp brings a new scene even if the move is refused, and so puts the point back.
    this.send("moved", { name, layer: layer.label, x, y, stamp: `${performance.timeOrigin}:${this.droppedAt}` });
  }
}
