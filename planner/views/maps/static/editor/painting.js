// What the editor adds to the map: junctions, entries and exits, unnamed roads' ids, and drawings not yet saved.

import { between, distance, heading, lineLength, step } from "../geometry.js";

const MOST_ROADS_NAMED = 70;
const MOST_ENDS_WORDED = 60;
const AREA_COLOURS = { forbidden: "fault", allowed: "entry" };

export function paintAnnotations(pen, sheet) {
  pen.clear();
  if (sheet.crowded) return;
  if (sheet.roads.visible.size <= MOST_ROADS_NAMED) paintIds(pen, sheet);
  paintArrows(pen, sheet);
  paintJunctions(pen, sheet);
  paintEnds(pen, sheet);
  paintTags(pen, sheet);
}

export function paintUnsaved(pen, sheet, gestures) {
  for (const { kind, rule, points } of gestures) {
    if (kind === "road") paintDraftRoad(pen, sheet, points);
    if (kind === "area") paintDraftArea(pen, sheet, rule, points);
  }
}

export function paintDraftRoad(pen, sheet, places) {
  const line = sheet.pixelsOf(places);
  pen.lines([line], "accent", 3.5, { dash: [8, 5] });
  line.slice(1).forEach((end, i) => {
    const corner = (turn) => step(between(line[i], end, 0.6), heading(line[i], end) + turn, 9);
    if (distance(line[i], end) > 40) pen.fill([0, 2.5, -2.5].map(corner), "accent");
  });
}

export function paintDraftArea(pen, sheet, rule, places) {
  const outline = sheet.pixelsOf([...places, places[0]]);
  pen.fill(outline, AREA_COLOURS[rule], 0.14);
  pen.lines([outline], AREA_COLOURS[rule], 2, { dash: [7, 5] });
}

export function paintSnap(pen, sheet, { place, on }) {
  if (!on) return;
  const [x, y] = sheet.pixelOf(place);
  pen.dot([x, y], 10, null, "chosen", 3);
  pen.pill([x, y - 24], `Join this ${on}`, "ink", 11);
}

export function highlight(pen, sheet, roads, colour) {
  pen.lines(roads.map((road) => sheet.lineOf(road)), colour, sheet.roads.width + 8, { opacity: 0.35 });
}

/** Direction matters more here than on other maps, so the arrows are bolder, and cover the map's own. */
function paintArrows(pen, { roads }) {
  const size = 3 + 0.85 * roads.width;
  for (const [road, line] of roads.visible) {
    if (lineLength(line) < 36) continue;
    const { x, y, heading: angle } = roads.along(road, 0.78);
    const corners = [0, 2.45, -2.45, 0].map((turn) => step([x, y], angle + turn, size));
    pen.lines([corners], "paper", 2);
    pen.fill(corners, "faint");
  }
}

function paintJunctions(pen, { shownJunctions, roads, state }) {
  const size = Math.min(1, 0.2 + roads.width / 8);
  for (const { id, pixel, fork } of shownJunctions) {
    if (fork) pen.dot(pixel, 6.5 * size, "accent", "paper", 1.5 * size);
    else pen.dot(pixel, 4.5 * size, "paper", "faint", 1.5 * size);
    if (id === state.selected_junction) pen.dot(pixel, 13, null, "chosen", 3);
  }
}

/** A tag just beyond the end of a road, at each junction where traffic enters or leaves; dots if many. */
function paintEnds(pen, sheet) {
  const size = sheet.roads.width < 3 ? 8 : 10;
  const ends = sheet.state.ends.filter(([road]) => sheet.roads.visible.has(road));
  for (const [road, text] of ends) {
    const colour = text === "OUT" ? "exit" : "entry";
    const [tip, inner] = text === "OUT" ? sheet.centreOf(road).toReversed() : sheet.centreOf(road);
    const angle = heading(inner, tip);
    const reach = size * (1.6 + 0.27 * text.length * Math.abs(Math.cos(angle)));
    if (ends.length <= MOST_ENDS_WORDED) pen.pill(step(tip, angle, reach), text, colour, size);
    else pen.dot(tip, 3.5, text === "OUT" ? "paper" : colour, colour);
  }
}

function paintTags(pen, { roads, state }) {
  for (const [tags, share, colour] of [[state.groups, 0.3, "group"], [state.shares, 0.35, "accent"]]) {
    const taken = [];
    for (const [road, text] of tags) {
      const at = roads.along(road, share);
      if (!at) continue;
      let spot = [at.x, at.y];
      while (taken.some((other) => distance(other, spot) < 24)) spot = step(spot, at.heading, 8);
      taken.push(spot);
      pen.pill(spot, text, colour);
    }
  }
}

function paintIds(pen, sheet) {
  const { roads } = sheet;
  for (const [road, line] of roads.visible) {
    const text = roads.cells[road];
    const fits = lineLength(line) > 30 + 6 * text.length;
    if (!fits || roads.names[road] || sheet.carriagewayOf(road) !== road) continue;
    const { x, y, heading: angle } = roads.along(road, 0.5);
    pen.label(step([x, y], angle + Math.PI / 2, 15 + 3 * text.length * Math.abs(Math.sin(angle))), text);
  }
}

/** A canvas over the map, with the few shapes that the editor draws. Colours are named as in editor.css. */
export class Pen {
  constructor(map) {
    this.map = map;
    this.canvas = L.DomUtil.create("canvas", "editor-canvas leaflet-zoom-hide", map.getPane("overlayPane"));
    this.context = this.canvas.getContext("2d");
  }

  clear() {
    const { x, y } = this.map.getSize();
    Object.assign(this.canvas, { width: x * devicePixelRatio, height: y * devicePixelRatio });
    Object.assign(this.canvas.style, { width: `${x}px`, height: `${y}px` });
    L.DomUtil.setPosition(this.canvas, this.map.containerPointToLayerPoint([0, 0]));
    this.context.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(this.context, { lineJoin: "round", textAlign: "center", textBaseline: "middle" });
    this.style = getComputedStyle(document.documentElement);
  }

  lines(lines, colour, width, { dash = [], opacity = 1 } = {}) {
    this.#trace(lines);
    this.context.setLineDash(dash);
    Object.assign(this.context, { strokeStyle: this.#colour(colour), lineWidth: width, globalAlpha: opacity });
    this.context.stroke();
    this.context.setLineDash([]);
    this.context.globalAlpha = 1;
  }

  fill(ring, colour, opacity = 1) {
    this.#trace([ring]);
    Object.assign(this.context, { fillStyle: this.#colour(colour), globalAlpha: opacity });
    this.context.fill("evenodd");
    this.context.globalAlpha = 1;
  }

  dot([x, y], radius, fill, edge, width = 1.5) {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    this.#finish(fill, edge, width);
  }

  pill([x, y], text, colour, size = 10) {
    this.context.font = `700 ${size}px system-ui, sans-serif`;
    const [width, height] = [this.context.measureText(text).width + size, 1.5 * size];
    this.context.beginPath();
    this.context.roundRect(x - width / 2, y - height / 2, width, height, height / 2);
    this.#finish(colour, "paper", 1);
    this.context.fillStyle = this.#colour("paper");
    this.context.fillText(text, x, y + 0.5);
  }

  label([x, y], text) {
    this.context.font = "11px system-ui, sans-serif";
    Object.assign(this.context, { strokeStyle: this.#colour("ground"), fillStyle: this.#colour("ink"), lineWidth: 3 });
    this.context.strokeText(text, x, y);
    this.context.fillText(text, x, y);
  }

  #trace(lines) {
    this.context.beginPath();
    for (const line of lines) line.forEach(([x, y], i) => (i ? this.context.lineTo(x, y) : this.context.moveTo(x, y)));
  }

  #finish(fill, edge, width) {
    if (fill) {
      this.context.fillStyle = this.#colour(fill);
      this.context.fill();
    }
    Object.assign(this.context, { strokeStyle: this.#colour(edge), lineWidth: width });
    this.context.stroke();
  }

  #colour(name) {
    return this.style.getPropertyValue(`--${name}`);
  }
}
