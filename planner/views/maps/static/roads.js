// The network's lines: decoding, their place and width on the screen, and which one is under the pointer.

import { distanceToSegment, lineLength, pointAlong, shiftedRight } from "./geometry.js";

const MANY_CELLS = 300;

/** Lines as Python packs them, held in pixels at zoom 0. */
class Lines {
  constructor({ sizes, steps }, { origin, unit }, map) {
    this.first = new Uint32Array(sizes.length + 1);
    sizes.forEach((size, line) => (this.first[line + 1] = this.first[line] + size));
    this.world = new Float64Array(steps.length);
    for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
      x += steps[i];
      y += steps[i + 1];
      const point = map.project([origin[1] + y * unit, origin[0] + x * unit], 0);
      this.world[i] = point.x;
      this.world[i + 1] = point.y;
    }
  }

  at(line) {
    return this.world.subarray(2 * this.first[line], 2 * this.first[line + 1]);
  }

  /** A line in pixels, less its needless points; null if it is out of view. */
  onScreen(number, { scale, corner, size, margin }) {
    const line = [];
    let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
    for (let i = this.first[number], last = this.first[number + 1] - 1; i <= last; i++) {
      const x = this.world[2 * i] * scale - corner.x;
      const y = this.world[2 * i + 1] * scale - corner.y;
      const step = line.length ? Math.abs(x - line.at(-2)) + Math.abs(y - line.at(-1)) : Infinity;
      if (step < 2 && i < last) continue;
      line.push(x, y);
      left = Math.min(left, x);
      right = Math.max(right, x);
      top = Math.min(top, y);
      bottom = Math.max(bottom, y);
    }
    return right < -margin || bottom < -margin || left > size.x + margin || top > size.y + margin ? null : line;
  }
}

export class Roads {
  visible = new Map();
  /** The width of a plain road at this zoom, and the values that widen or narrow each cell, if any. */
  width = 1;
  widths = null;

  constructor(data, map) {
    Object.assign(this, { map, cells: data.cells, names: data.names, slots: data.slots, note: data.note });
    this.lines = new Lines(data.lines, data, map);
    this.streetLines = new Lines(data.streets, data, map);
    this.stretches = new Map();
    data.streets.names?.forEach((name, i) => this.stretches.get(name)?.push(i) ?? this.stretches.set(name, [i]));
    this.bounds = this.boundsOf(this.cells.keys());
    const lengths = Float64Array.from(this.cells, (_, cell) => lineLength(this.lines.at(cell))).filter(Boolean);
    this.typicalLength = lengths.sort()[lengths.length >> 1] || 1;
  }

  boundsOf(cells) {
    const box = L.bounds([]);
    for (const cell of cells) {
      const line = this.lines.at(cell);
      for (let i = 0; i < line.length; i += 2) box.extend(L.point(line[i], line[i + 1]));
    }
    return L.latLngBounds(box.isValid() ? [box.min, box.max].map((corner) => this.map.unproject(corner, 0)) : []);
  }

  /** Work out the screen line of every cell in view. Roads get thinner as they get denser. */
  layOut(margin) {
    const { map, widths } = this;
    const scale = map.getZoomScale(map.getZoom(), 0);
    this.screen = { scale, corner: map.getPixelBounds().min, size: map.getSize(), margin };
    const typical = this.typicalLength * scale;
    const crowded = this.cells.length > MANY_CELLS;
    this.width = Math.min(6.5, crowded ? Math.max(0.8, Math.sqrt(typical) / 2.2) : Math.max(2.5, typical / 3.5));
    const gap = this.width * (crowded ? 0.25 : widths ? 0.3 : 0.7);
    this.visible = new Map();
    for (let cell = 0; cell < this.cells.length; cell++) {
      const line = this.lines.onScreen(cell, this.screen);
      if (line) this.visible.set(cell, shiftedRight(line, this.slots[cell] * (this.widthOf(cell) + gap)));
    }
  }

  widthOf(cell) {
    return this.widths ? this.widthFor(this.widths.values[cell]) : this.width;
  }

  /** In steps of a quarter pixel, so that many roads share a stroke. The power keeps side streets in sight. */
  widthFor(value) {
    const [thinnest, widest] = [0.35 + this.width / 5, 3 + 0.85 * this.width];
    const share = Math.min(1, Math.max(0, value ?? 0) / this.widths.top) ** 0.7;
    return Math.round(4 * (thinnest + share * (widest - thinnest))) / 4;
  }

  /** The position of the cell nearest to a point of the screen, or -1 if none is within reach. */
  nearest(point, reach = 9) {
    let found = -1;
    for (const [cell, line] of this.visible) {
      for (let i = 2; i < line.length; i += 2) {
        const distance = distanceToSegment(point, line[i - 2], line[i - 1], line[i], line[i + 1]);
        if (distance < reach) [found, reach] = [cell, distance];
      }
    }
    return found;
  }

  /** The screen point and heading at a share of the way along a cell; null if it is out of view. */
  along(cell, share) {
    const line = this.visible.get(cell);
    return line ? pointAlong(line, share * lineLength(line)) : null;
  }

  /** The screen point halfway along a cell, in view or not. */
  middle(cell) {
    const line = this.visible.get(cell) ?? this.lines.onScreen(cell, { ...this.screen, margin: Infinity });
    return pointAlong(line, lineLength(line) / 2);
  }
}
