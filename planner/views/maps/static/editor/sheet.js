// The network as it lies on the screen. A "place" is in the network's coordinates, (lon, lat) or the
// sketch's own; a "pixel" is measured from the map's top left corner; a "road" is a cell's position.

import { approach, between, distance, nearest } from "../geometry.js";

const KM_PER_MILE = 1.609344;
const SNAP_PIXELS = 12;
const MOST_JUNCTIONS_SHOWN = 1200;

export class Sheet {
  constructor(view, state) {
    Object.assign(this, { map: view.map, roads: view.roads, scene: view.scene, state });
    const { ids, places, forks } = state.junctions ?? { ids: [] };
    this.junctions = ids.map((id, i) => ({ id, place: places[i], fork: forks[i] }));
    this.layOut();
  }

  /** Find the junctions in view. Where they are too many to tell apart, they are snapped to but not shown. */
  layOut() {
    const bounds = this.map.getBounds().pad(0.05);
    this.shownJunctions = this.junctions.filter(({ place: [x, y] }) => bounds.contains([y, x]));
    this.crowded = this.shownJunctions.length > MOST_JUNCTIONS_SHOWN;
    for (const junction of this.shownJunctions) junction.pixel = this.pixelOf(junction.place);
  }

  pixelOf([x, y]) {
    const point = this.map.project([y, x]).subtract(this.map.getPixelBounds().min);
    return [point.x, point.y];
  }

  pixelsOf(places) {
    return places.map((place) => this.pixelOf(place));
  }

  placeOf(pixel) {
    const { lng, lat } = this.map.containerPointToLatLng(pixel);
    return [lng, lat];
  }

  kmOf(pixels) {
    const centre = this.map.getSize().divideBy(2);
    const [a, b] = [centre, centre.add([0, 1])].map((point) => this.map.containerPointToLatLng(point));
    return pixels * Math.abs(a.lat - b.lat) * this.state.km_per_unit;
  }

  /** A length on the screen, in the planner's units. */
  lengthOf(pixels) {
    const km = this.kmOf(pixels);
    return this.scene.miles ? `${(km / KM_PER_MILE).toFixed(2)} mi` : `${km.toFixed(2)} km`;
  }

  /** The road's centre line, in places. */
  placesOf(road) {
    const { first, world } = this.roads.lines;
    return Array.from({ length: first[road + 1] - first[road] }, (_, i) => {
      const at = 2 * (first[road] + i);
      const { lng, lat } = this.map.unproject([world[at], world[at + 1]], 0);
      return [lng, lat];
    });
  }

  centreOf(road) {
    return this.pixelsOf(this.placesOf(road));
  }

  /** The road as it is painted, beside its other lanes; empty if it is out of view. */
  lineOf(road) {
    const flat = this.roads.visible.get(road) ?? [];
    return Array.from({ length: flat.length / 2 }, (_, i) => flat.slice(2 * i, 2 * i + 2));
  }

  carriagewayOf(road) {
    return this.state.carriageways?.[road] ?? road;
  }

  lanesOf(road) {
    return [...this.roads.visible.keys()].filter((other) => this.carriagewayOf(other) === this.carriagewayOf(road));
  }

  junctionAt(pixel, except) {
    const gapOf = (junction) => (junction.id === except?.id ? Infinity : distance(junction.pixel, pixel));
    return nearest(this.shownJunctions, SNAP_PIXELS, gapOf);
  }

  roadAt([x, y]) {
    const road = this.roads.nearest({ x, y }, SNAP_PIXELS);
    return road < 0 ? undefined : road;
  }

  /** The centre lines of the roads that end at a junction, each starting there. */
  spokes({ pixel }) {
    const lines = [...this.roads.visible.keys()].map((road) => this.centreOf(road));
    return lines.flatMap((line) => [line, line.toReversed()]).filter((line) => distance(line[0], pixel) < 1);
  }

  /** Where a click lands: on a junction, on a road or on open ground. `unsaved` holds lines of places. */
  snap(pixel, { unsaved = [], except } = {}) {
    const ends = unsaved.flatMap((places) => [places[0], places.at(-1)]);
    const end = this.junctionAt(pixel, except)?.place ?? this.#nearestPlace(ends, pixel);
    if (end) return { place: end, on: "junction" };
    const gapOf = (places) => approach(this.pixelsOf(places), pixel).gap;
    const road = this.roadAt(pixel);
    const saved = road === undefined || this.#endsAt(road, except) ? undefined : this.placesOf(road);
    const places = nearest(unsaved, SNAP_PIXELS, gapOf) ?? saved;
    return places ? { place: this.grip(places, pixel), on: "road" } : { place: this.placeOf(pixel) };
  }

  /** The place on a line by the pixel: a bend, if one is near. */
  grip(places, pixel) {
    const { piece, share } = approach(this.pixelsOf(places), pixel);
    return this.#nearestPlace(places.slice(1, -1), pixel) ?? between(places[piece], places[piece + 1], share);
  }

  #nearestPlace(places, pixel) {
    return nearest(places, SNAP_PIXELS, (place) => distance(this.pixelOf(place), pixel));
  }

  #endsAt(road, junction) {
    const line = this.centreOf(road);
    return junction && [line[0], line.at(-1)].some((tip) => distance(tip, junction.pixel) < 1);
  }
}
