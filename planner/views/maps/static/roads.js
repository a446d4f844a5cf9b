// The network's lines: decoding, their place on the screen, and which one is under the pointer.
"use strict";
window.Loopwise = window.Loopwise || {};

Loopwise.Roads = class {
  constructor(data, map) {
    Object.assign(this, { map, cells: data.cells, names: data.names, slots: data.slots, note: data.note });
    this.first = new Uint32Array(data.sizes.length + 1);
    data.sizes.forEach((size, cell) => (this.first[cell + 1] = this.first[cell] + size));
    this.world = new Float64Array(data.steps.length); // pixels at zoom 0
    this.bounds = L.latLngBounds([]);
    for (let i = 0, x = 0, y = 0; i < data.steps.length; i += 2) {
      x += data.steps[i];
      y += data.steps[i + 1];
      const place = L.latLng(data.origin[1] + y * data.unit, data.origin[0] + x * data.unit);
      const point = map.project(place, 0);
      this.bounds.extend(place);
      this.world[i] = point.x;
      this.world[i + 1] = point.y;
    }
    this.typicalLength = this.medianLength();
    this.visible = new Map();
  }

  medianLength() {
    const lengths = [];
    for (let cell = 0; cell < this.cells.length; cell++) {
      const line = this.world.subarray(2 * this.first[cell], 2 * this.first[cell + 1]);
      if (line.length) lengths.push(Loopwise.lineLength(line));
    }
    return Float64Array.from(lengths).sort()[lengths.length >> 1] || 1;
  }

  // Work out the screen line of every cell in view. Roads get thinner as they get denser.
  layOut(margin) {
    const scale = this.map.getZoomScale(this.map.getZoom(), 0);
    const corner = this.map.getPixelBounds().min;
    const size = this.map.getSize();
    const typical = this.typicalLength * scale;
    const crowded = this.cells.length > 300;
    this.width = Math.min(6.5, crowded ? Math.max(0.8, Math.sqrt(typical) / 2.2) : Math.max(2.5, typical / 3.5));
    this.pitch = this.width * (crowded ? 1.25 : 1.7);
    this.visible = new Map();
    for (let cell = 0; cell < this.cells.length; cell++) {
      const line = [];
      let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
      for (let i = this.first[cell], last = this.first[cell + 1] - 1; i <= last; i++) {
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
      if (right < -margin || bottom < -margin || left > size.x + margin || top > size.y + margin) continue;
      this.visible.set(cell, Loopwise.shiftedRight(line, this.slots[cell] * this.pitch));
    }
  }

  // The position of the cell nearest to a point of the screen, or -1 if none is within reach.
  nearest(point, reach = 9) {
    let found = -1;
    for (const [cell, line] of this.visible) {
      for (let i = 2; i < line.length; i += 2) {
        const distance = Loopwise.distanceToSegment(point, line[i - 2], line[i - 1], line[i], line[i + 1]);
        if (distance < reach) [found, reach] = [cell, distance];
      }
    }
    return found;
  }

  // The screen point and heading at a share of the way along a cell; null if it is out of view.
  along(cell, share) {
    const line = this.visible.get(cell);
    if (!line) return null;
    let remaining = share * Loopwise.lineLength(line);
    for (let i = 2; i < line.length; i += 2) {
      const [dx, dy] = [line[i] - line[i - 2], line[i + 1] - line[i - 1]];
      const length = Math.hypot(dx, dy);
      if (remaining <= length || i === line.length - 2) {
        const part = length ? remaining / length : 0;
        return { x: line[i - 2] + part * dx, y: line[i - 1] + part * dy, heading: Math.atan2(dy, dx) };
      }
      remaining -= length;
    }
    return null;
  }
};

// Lines are flat lists: x, y, x, y, ...
Loopwise.lineLength = (line) => {
  let length = 0;
  for (let i = 2; i < line.length; i += 2) length += Math.hypot(line[i] - line[i - 2], line[i + 1] - line[i - 1]);
  return length;
};

Loopwise.shiftedRight = (line, pixels) => {
  if (!pixels) return line;
  const shifted = [];
  for (let i = 0; i < line.length; i += 2) {
    const [before, after] = [Math.max(i - 2, 0), Math.min(i + 2, line.length - 2)];
    const [dx, dy] = [line[after] - line[before], line[after + 1] - line[before + 1]];
    const factor = pixels / (Math.hypot(dx, dy) || 1);
    shifted.push(line[i] - dy * factor, line[i + 1] + dx * factor);
  }
  return shifted;
};

Loopwise.distanceToSegment = (point, x1, y1, x2, y2) => {
  const [dx, dy, px, py] = [x2 - x1, y2 - y1, point.x - x1, point.y - y1];
  const share = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy || 1)));
  return Math.sqrt((px - share * dx) ** 2 + (py - share * dy) ** 2);
};
