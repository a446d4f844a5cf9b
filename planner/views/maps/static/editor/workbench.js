// What the network editor and the area tools share: one tool at a time, fed by the map's events.

import { paintUnsaved, Pen } from "./painting.js";
import { Sheet } from "./sheet.js";
import { TOOLS } from "./tools.js";

const pixelOf = (point) => point && [point.x, point.y];

export class Workbench {
  /** Null leaves the map to its page. */
  tool = null;
  /** Gestures on their way to the server. They stay drawn until it says that they have been dealt with. */
  pending = [];
  #pointer = null;
  #session;
  #sent = 0;

  constructor(view) {
    const { map } = view;
    Object.assign(this, { view, overlay: new Pen(map) });
    const on = (type, handle) =>
      map.on(type, (event) => {
        if (!this.tool) return;
        handle(event);
        this.refresh();
      });
    on("aim", ({ point }) => (this.#pointer = pixelOf(point)));
    on("grab", ({ point, take }) => this.tool.grab?.(pixelOf(point)) && take());
    on("drop", ({ point }) => this.tool.held && this.tool.drop(pixelOf(point)));
    on("click", ({ containerPoint, originalEvent }) => {
      const pixel = pixelOf(containerPoint);
      this.tool.click(this.tool.aim(pixel), pixel, originalEvent.detail > 1);
    });
    map.on("moveend resize", () => this.sheet && setTimeout(() => this.repaint()));
    const theme = new MutationObserver(() => this.sheet && this.repaint());
    theme.observe(document.documentElement, { attributeFilter: ["class"] });
  }

  send(kind, data = {}) {
    const gesture = { ...data, kind, stamp: `${performance.timeOrigin}:${this.#sent++}` };
    this.pending.push(gesture);
    this.view.send(kind, gesture);
  }

  /** Take in a new scene. Gestures up to its `receipt` are part of it. */
  load(state) {
    const { receipt, session } = this.view.scene;
    this.sheet = new Sheet(this.view, state);
    this.pending = this.pending.slice(this.pending.findIndex(({ stamp }) => stamp === receipt) + 1);
    // A restarted server ignores what was addressed to the old one.
    if (session !== this.#session) for (const gesture of this.pending) this.view.send(gesture.kind, gesture);
    this.#session = session;
    this.repaint();
  }

  choose(toolName) {
    this.toolName = toolName;
    this.tool = TOOLS[toolName]?.(this) ?? null;
  }

  /** A tool has finished a job. */
  done() {}

  repaint() {
    this.sheet.layOut();
    this.refresh();
  }

  /** Redraw what follows the pointer and the tool. */
  refresh() {
    const aim = this.tool && this.#pointer ? this.tool.aim(this.#pointer) : {};
    this.overlay.clear();
    paintUnsaved(this.overlay, this.sheet, this.pending);
    this.tool?.paint(this.overlay, aim);
    // The map's own tooltip describes roads.
    this.view.interactive = !this.tool || Boolean(aim.cell);
    document.body.classList.toggle("pointing", Boolean(aim.cell || aim.junction || aim.area));
    document.body.classList.toggle("placing", Boolean(this.tool?.placing));
  }

  /** Mark the chosen tool among the `buttons`, give its hint, and say whether its draft can be finished. */
  showTool({ buttons, hint, finish }, words = this.tool?.hint ?? "") {
    for (const button of buttons) button.ariaPressed = button.dataset.tool === this.toolName;
    // Screen readers read the hint out whenever it is set.
    if (hint.textContent !== words) hint.textContent = words;
    finish.disabled = !this.tool || this.tool.draft.length < this.tool.least;
  }

  bind(button, action) {
    button.addEventListener("click", (event) => {
      // After a mouse click, Enter should finish the drawing rather than press the button again.
      if (event.detail) button.blur();
      action();
      // Whoever chose a tool by keyboard will use it by keyboard.
      if (!event.detail && button.dataset.tool && this.tool) this.view.map.getContainer().focus();
      this.refresh();
    });
  }

  bindKeys({ finish, cancel, undo, redo }) {
    document.addEventListener("keydown", (event) => {
      const { key, target, ctrlKey, metaKey, shiftKey } = event;
      if (!this.tool || target.matches("input[type=number]") || (key === "Enter" && target.matches("button, a"))) return;
      const plain = { Enter: finish, Escape: cancel, Backspace: () => this.tool.draft.pop() };
      const action = ctrlKey || metaKey ? { z: shiftKey ? redo : undo, y: redo }[key.toLowerCase()] : plain[key];
      if (!action) return;
      event.preventDefault();
      action();
      this.refresh();
    });
  }
}
