// What a click or a drag means under each tool. A tool turns them into gestures for the server.

import { distance, encloses, lineLength } from "../geometry.js";
import { highlight, paintDraftArea, paintDraftRoad, paintSnap } from "./painting.js";

const SAME_CLICK_PIXELS = 7;
// The points are snapped here already; the server has only to forgive rounding.
const SERVER_SNAP_PIXELS = 2;

class Tool {
  draft = [];
  /** The shortest draft that can be finished. */
  least = Infinity;
  colour = "accent";

  constructor(editor) {
    this.editor = editor;
  }

  get sheet() {
    return this.editor.sheet;
  }

  /** What lies under the pointer: a `junction`, a `road` and its `cell`, or a `place` and what it is `on`. */
  aim(pixel) {
    const junction = this.takesJunctions && !this.sheet.crowded && this.sheet.junctionAt(pixel);
    if (junction) return { junction };
    const road = this.sheet.roadAt(pixel);
    return { road, cell: this.sheet.roads.cells[road], place: this.sheet.placeOf(pixel) };
  }

  click() {}

  paint(pen, { road, cell, junction }) {
    if (cell) highlight(pen, this.sheet, this.takesOneLane ? [road] : this.sheet.lanesOf(road), this.colour);
    if (junction) pen.dot(junction.pixel, 12, null, "accent", 2.5);
  }

  finish() {
    if (this.draft.length < this.least) return;
    this.submit();
    this.draft = [];
    this.editor.done();
  }

  send(kind, data) {
    this.editor.send(kind, { ...data, snap_km: this.sheet.kmOf(SERVER_SNAP_PIXELS) });
  }
}

class Select extends Tool {
  hint = "Click a road to edit it, or a filled junction to set how its traffic splits.";
  takesJunctions = true;
  takesOneLane = true;

  click({ cell, junction }) {
    this.send("select", { cell, junction: junction?.id });
  }
}

/** A tool that collects points, and finishes when the last is clicked again. */
class Outline extends Tool {
  placing = true;

  click({ place }, pixel, repeat) {
    if (this.closes(pixel) || this.closes(this.sheet.pixelOf(place))) this.finish();
    else if (!repeat || this.draft.length) this.draft.push(place);
  }

  closes(pixel) {
    return this.draft.length > 0 && this.hits(this.draft.at(-1), pixel);
  }

  returnsToStart(pixel) {
    return this.draft.length > 2 && this.hits(this.draft[0], pixel);
  }

  hits(place, pixel) {
    return distance(this.sheet.pixelOf(place), pixel) < SAME_CLICK_PIXELS;
  }

  paint(pen, aim) {
    if (this.draft.length) this.paintDraft(pen, aim.place ? [...this.draft, aim.place] : this.draft);
    for (const place of this.draft) pen.dot(this.sheet.pixelOf(place), 4, "paper", "accent", 2);
    paintSnap(pen, this.sheet, aim);
  }
}

class DrawRoad extends Outline {
  least = 2;

  get hint() {
    return this.draft.length
      ? "Click each bend. Double-click where the road ends."
      : "Click where traffic starts. Start or end on another road to join it.";
  }

  aim(pixel) {
    if (this.returnsToStart(pixel)) return { place: this.draft[0], on: "junction" };
    const unsaved = this.editor.pending.filter(({ kind }) => kind === "road");
    return this.sheet.snap(pixel, { unsaved: unsaved.map(({ points }) => points) });
  }

  submit() {
    this.send("road", { points: this.draft, ...this.editor.roadOptions() });
  }

  paintDraft(pen, places) {
    paintDraftRoad(pen, this.sheet, places);
    const line = this.sheet.pixelsOf(places);
    const [x, y] = line.at(-1);
    pen.label([x, y + 28], this.sheet.lengthOf(lineLength(line.flat())));
  }
}

class DrawArea extends Outline {
  least = 3;

  constructor(editor, rule, purpose) {
    super(editor);
    this.rule = rule;
    this.hint = `Click the corners of an area ${purpose}. Click the last one again to finish.`;
  }

  aim(pixel) {
    return { place: this.sheet.placeOf(pixel) };
  }

  closes(pixel) {
    return super.closes(pixel) || this.returnsToStart(pixel);
  }

  submit() {
    this.send("area", { rule: this.rule, points: this.draft });
  }

  paintDraft(pen, places) {
    paintDraftArea(pen, this.sheet, this.rule, places);
  }
}

class Move extends Tool {
  hint = "Drag a junction to move it, or onto a road to join it. Drag a road to bend it.";
  takesJunctions = true;

  aim(pixel) {
    if (!this.held) return super.aim(pixel);
    const { junction } = this.held;
    return junction ? this.sheet.snap(pixel, { except: junction }) : { place: this.sheet.placeOf(pixel) };
  }

  /** Take hold of what is under the pointer, and say whether there was anything. */
  grab(pixel) {
    const { road, cell, junction } = super.aim(pixel);
    const start = this.sheet.placeOf(pixel);
    if (junction) {
      this.held = { junction, start, anchors: this.sheet.spokes(junction).map((line) => this.sheet.placeOf(line[1])) };
    }
    if (cell) {
      const line = this.sheet.placesOf(road);
      this.held = { cell, grabbed: this.sheet.grip(line, pixel), start, anchors: [line[0], line.at(-1)] };
    }
    return Boolean(this.held);
  }

  drop(pixel) {
    const { place: to } = pixel ? this.aim(pixel) : {};
    const { junction, cell, grabbed, start } = this.held;
    this.held = null;
    if (!pixel || distance(this.sheet.pixelOf(start), pixel) < SAME_CLICK_PIXELS) return;
    if (junction) this.send("move", { junction: junction.id, to });
    else this.send("bend", { cell, grabbed, to });
  }

  paint(pen, aim) {
    if (!this.held || !aim.place) return super.paint(pen, aim);
    const to = this.sheet.pixelOf(aim.place);
    pen.lines(this.held.anchors.map((anchor) => [this.sheet.pixelOf(anchor), to]), "accent", 3, { dash: [7, 5] });
    paintSnap(pen, this.sheet, aim);
  }
}

class Delete extends Tool {
  hint = "Click a road or an area to delete it. A two-way road goes one direction at a time.";
  colour = "fault";

  click({ cell, place }, pixel, repeat) {
    if (repeat) return;
    if (cell) this.send("delete", { cell });
    else this.send("delete-area", { at: place });
  }
}

class DeleteArea extends Tool {
  hint = "Click an area to remove it.";

  aim(pixel) {
    const place = this.sheet.placeOf(pixel);
    const areas = this.sheet.scene.areas.flatMap(({ polygons }) => polygons);
    return { place, area: areas.find((rings) => encloses(rings, place)) };
  }

  click({ area, place }, pixel, repeat) {
    if (!area || repeat) return;
    this.send("delete-area", { at: place });
    this.editor.done();
  }

  paint(pen, { area }) {
    if (area) pen.fill(this.sheet.pixelsOf(area[0]), "ink", 0.2);
  }
}

class Group extends Tool {
  hint = "Click the roads that must get sensors together or not at all, then Finish.";
  least = 2;
  takesOneLane = true;

  click({ cell }) {
    if (!cell) return;
    this.draft = this.draft.includes(cell) ? this.draft.filter((other) => other !== cell) : [...this.draft, cell];
  }

  submit() {
    this.send("group", { cells: this.draft });
  }

  paint(pen, aim) {
    highlight(pen, this.sheet, this.draft.map((cell) => this.sheet.roads.cells.indexOf(cell)), "group");
    super.paint(pen, aim);
  }
}

class MarkSensor extends Tool {
  hint = "Click a road that already has a sensor. Click it again to take the sensor off.";

  click({ cell }) {
    if (cell) this.send("sensor", { cell });
  }
}

export const TOOLS = {
  "delete-area": (editor) => new DeleteArea(editor),
  select: (editor) => new Select(editor),
  road: (editor) => new DrawRoad(editor),
  move: (editor) => new Move(editor),
  delete: (editor) => new Delete(editor),
  forbidden: (editor) => new DrawArea(editor, "forbidden", "where no sensor may go"),
  allowed: (editor) => new DrawArea(editor, "allowed", "that new sensors must stay within"),
  group: (editor) => new Group(editor),
  sensor: (editor) => new MarkSensor(editor),
};
