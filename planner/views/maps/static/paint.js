// Painting roads on the canvas. When roads are dense, outlines, arrows and specks are left out.

import { lineLength } from "./geometry.js";

const LINES_PER_STROKE = 200; // one huge path is far slower than many small ones
const HALO = "#ffd23f";

export function strokeLines(context, lines, colour, width, dashed = false) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
  context.lineCap = dashed || width < 2 ? "butt" : "round";
  context.setLineDash(dashed && width >= 1.5 ? [2 + 1.4 * width, 1.5 + 0.4 * width] : []);
  for (let start = 0; start < lines.length; start += LINES_PER_STROKE) {
    context.beginPath();
    for (const line of lines.slice(start, start + LINES_PER_STROKE)) {
      context.moveTo(line[0], line[1]);
      for (let i = 2; i < line.length; i += 2) context.lineTo(line[i], line[i + 1]);
    }
    context.stroke();
  }
  context.setLineDash([]);
}

/** Roads that share a pen and a width, the thinnest first so that main roads lie on top. */
function strokesOf(roads, { pens, pen }) {
  const strokes = new Map();
  for (const [cell, line] of roads.visible) {
    if (lineLength(line) < 0.4) continue;
    const [number, width] = [pen ? pen[cell] : 0, roads.widthOf(cell)];
    const key = 4 * width * pens.length + number;
    if (!strokes.has(key)) strokes.set(key, { ...pens[number], key, width, lines: [] });
    strokes.get(key).lines.push(line);
  }
  return [...strokes.values()].sort((a, b) => a.key - b.key);
}

export function paintRoads(context, roads, scene, theme) {
  const strokes = strokesOf(roads, scene.colours);
  for (const { lines, width } of strokes) if (width >= 2.5) strokeLines(context, lines, theme.paper, width + 2);
  for (const { lines, colour, onDark, width, dashed } of strokes) {
    strokeLines(context, lines, theme.dark ? onDark : colour, width, dashed);
  }
  if (roads.width >= 3.5) strokeLines(context, arrows(roads), theme.paper, 1.2);
}

/** A halo round the `cells` and the `chosen` spots, with holes for the roads and all the `spots` beneath. */
export function paintSelection(context, roads, cells, chosen, spots, theme) {
  const lines = cells.map((cell) => roads.visible.get(cell)).filter(Boolean);
  if (!lines.length && !chosen.length) return;
  const width = 2 + (roads.widths ? roads.widthFor(Infinity) : roads.width);
  const cover = (discs, colour, extra) => {
    strokeLines(context, lines, colour, width + 2 * extra);
    context.fillStyle = colour;
    for (const { at, radius } of discs) {
      context.beginPath();
      context.arc(at.x, at.y, radius + 1.5 + extra, 0, 2 * Math.PI);
      context.fill();
    }
  };
  cover(chosen, theme.ink, 5.5);
  cover(chosen, HALO, 4);
  context.globalCompositeOperation = "destination-out";
  cover(spots, "#000", 0);
}

function arrows(roads) {
  const chevrons = [];
  for (const [cell, line] of roads.visible) {
    const arm = roads.widthOf(cell) / 2;
    if (arm < 1.75 || lineLength(line) < 36) continue;
    const { x, y, heading } = roads.along(cell, 0.78);
    const tip = (turn) => [x - arm * Math.cos(heading + turn), y - arm * Math.sin(heading + turn)];
    chevrons.push([...tip(0.75), x, y, ...tip(-0.75)]);
  }
  return chevrons;
}
