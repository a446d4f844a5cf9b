// Points are [x, y] pairs and lines are lists of them.

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
export const between = (a, b, share) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];
export const heading = (a, b) => Math.atan2(b[1] - a[1], b[0] - a[0]);
export const step = ([x, y], angle, by) => [x + by * Math.cos(angle), y + by * Math.sin(angle)];

/** The line's nearest approach to a point: how far off, on which piece, and at what share of that piece. */
export function approach(line, point) {
  let best = { gap: Infinity };
  for (let piece = 0; piece < line.length - 1; piece++) {
    const [a, b] = [line[piece], line[piece + 1]];
    const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
    const reach = ((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy || 1);
    const share = Math.max(0, Math.min(1, reach));
    const gap = distance(between(a, b, share), point);
    if (gap < best.gap) best = { gap, piece, share };
  }
  return best;
}

/** The item with the least gap, if that is within reach. */
export function nearest(items, reach, gapOf) {
  let best;
  for (const item of items) {
    const gap = gapOf(item);
    if (gap < reach) [best, reach] = [item, gap];
  }
  return best;
}
