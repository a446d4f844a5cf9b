// Street names and figures, written beside their roads wherever a stretch is straight enough and nothing is in the way.

import { distanceToSegment, lineLength, pointAlong, Room } from "./geometry.js";

const HEIGHT = 11;
const PIXELS_PER_NAME = 16000;
const CLEARANCE = 9;
const MOST_BEND = 7;
const MOST_LETTERS = 36;
const MOST_TRIES = 60;
const FIGURE = { shortestRoad: 48, spacing: 36 };

/** Give the main streets in view a name each, as {text, x, y, angle}. `order` lists the main ones first. */
export function placeNames(context, roads, order, room) {
  const screen = { ...roads.screen, margin: 0 };
  const most = (screen.size.x * screen.size.y) / PIXELS_PER_NAME;
  const names = [];
  context.font = `500 ${HEIGHT}px system-ui, sans-serif`;
  for (const name of order) {
    if (names.length >= most) break;
    const lines = (roads.stretches.get(name) ?? []).map((stretch) => roads.streetLines.onScreen(stretch, screen));
    const long = lines.filter((line) => line && lineLength(line) > 3 * HEIGHT);
    if (!long.length) continue;
    const text = name.length > MOST_LETTERS ? `${name.slice(0, MOST_LETTERS - 1)}…` : name;
    const place = takePlace(context.measureText(text).width, long, roads, room, CLEARANCE);
    if (place) names.push({ text, ...place });
  }
  return names;
}

/** The figures of the roads that are long enough on the screen, the greatest first. Two directions share one. */
export function placeFigures(context, roads, values, room) {
  const long = [...roads.visible].filter(([cell, line]) => values[cell] !== null && lineLength(line) > FIGURE.shortestRoad);
  const spaced = new Room();
  const figures = [];
  context.font = `700 ${HEIGHT}px system-ui, sans-serif`;
  for (const [cell, line] of long.sort(([a], [b]) => values[b] - values[a])) {
    const middle = roads.along(cell, 0.5);
    if (!spaced.isFree(middle, FIGURE.spacing)) continue;
    const text = values[cell].toLocaleString("en", { maximumSignificantDigits: 3 });
    const place = takePlace(context.measureText(text).width, [line], roads, room, 0);
    if (!place) continue;
    spaced.take(middle, FIGURE.spacing);
    figures.push({ text, ...place, weight: 700 });
  }
  return figures;
}

/** The first free place for a text of this width beside one of the lines, if there is one. It is then taken. */
function takePlace(width, lines, roads, room, clearance) {
  const aside = HEIGHT / 2 + 2 + (roads.widths ? 0.8 * roads.widthFor(Infinity) : 1.3 * roads.width);
  for (const { discs, ...place } of placesBeside(lines, width, aside, roads.screen.size)) {
    if (!discs.every((disc) => room.isFree(disc, HEIGHT / 2))) continue;
    discs.forEach((disc) => room.take(disc, HEIGHT / 2 + clearance));
    return place;
  }
}

export function paintNames(context, names, theme) {
  Object.assign(context, { textAlign: "center", textBaseline: "middle", lineJoin: "round", lineWidth: 3.5 });
  Object.assign(context, { strokeStyle: theme.ground, fillStyle: theme.ink });
  for (const { text, x, y, angle, weight = 500 } of names) {
    context.save();
    context.font = `${weight} ${HEIGHT}px system-ui, sans-serif`;
    context.translate(x, y);
    context.rotate(angle);
    context.strokeText(text, 0, 0);
    context.fillText(text, 0, 0);
    context.restore();
  }
}

/** Where a text of this width could go, from the middle of each line outwards. */
function* placesBeside(lines, width, aside, size) {
  const inView = ({ x, y }) => x > HEIGHT && y > HEIGHT && x < size.x - HEIGHT && y < size.y - HEIGHT;
  for (const line of lines) {
    const length = lineLength(line);
    const span = Math.min(width, length);
    if (span < 0.8 * width) continue;
    const stride = Math.max(20, length / MOST_TRIES);
    for (let turn = 0; stride * Math.ceil(turn / 2) <= (length - span) / 2; turn++) {
      const start = (length - span) / 2 + stride * Math.ceil(turn / 2) * (turn % 2 ? 1 : -1);
      const [a, b, ...inner] = [0, 1, 0.25, 0.5, 0.75].map((share) => pointAlong(line, start + share * span));
      const bend = Math.max(...inner.map((point) => distanceToSegment(point, a.x, a.y, b.x, b.y)));
      if (bend > MOST_BEND || Math.hypot(b.x - a.x, b.y - a.y) < 0.9 * span) continue;
      const angle = Math.atan((b.y - a.y) / (b.x - a.x));
      const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
      for (const off of [aside + bend / 2, -aside - bend / 2]) {
        const [x, y] = [(a.x + b.x + 2 * inner[1].x) / 4 + off * sin, (a.y + b.y + 2 * inner[1].y) / 4 - off * cos];
        const count = Math.ceil(width / HEIGHT);
        const discs = Array.from({ length: count + 1 }, (_, i) => (i / count - 0.5) * width).map((along) => ({
          x: x + along * cos,
          y: y + along * sin,
        }));
        if (discs.every(inView)) yield { x, y, angle, discs };
      }
    }
  }
}
