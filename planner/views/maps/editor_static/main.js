// The network editor: a control on the shared map. It reports gestures; every edit is made in Python.

import { Outbox } from "./outbox.js";
import { paintAnnotations, paintUnsaved } from "./painting.js";
import { Pen } from "./pen.js";
import { Sheet } from "./sheet.js";
import { Toolbar } from "./toolbar.js";
import { TOOLS } from "./tools.js";

const BLANK_ZOOM = { map: 15, sketch: 8 };

export async function startEditor() {
  const response = await fetch(new URL("toolbar.html", import.meta.url));
  return new Editor(await response.text());
}

class Editor {
  outbox = new Outbox();
  #pointer = null;
  #markup;

  constructor(markup) {
    this.#markup = markup;
  }

  show(state, view) {
    if (!this.view) this.#attach(view);
    if (view.scene.frame !== this.frame) this.#open(state);
    else if (state.blank && this.toolName !== "road") this.choose("road");
    this.sheet = new Sheet(view, state);
    this.outbox.acknowledge(state.receipt, view.scene.session);
    this.toolbar.announce(state.notice);
    this.#repaint();
  }

  choose(toolName) {
    this.toolName = toolName;
    this.tool = TOOLS[toolName](this);
  }

  /** Redraw what follows the pointer and the tool. */
  refresh() {
    const aim = this.#pointer ? this.tool.aim(this.#pointer) : {};
    this.overlay.clear();
    paintUnsaved(this.overlay, this.sheet, this.outbox.pending);
    this.tool.paint(this.overlay, aim);
    this.toolbar.show();
    // The map's own tooltip describes roads.
    this.view.interactive = Boolean(aim.cell);
    document.body.classList.toggle("pointing", Boolean(aim.cell || aim.junction));
  }

  #attach(view) {
    const { map } = view;
    this.view = view;
    document.documentElement.style.setProperty("--height", `${view.scene.height}px`);
    this.toolbar = new Toolbar(this, this.#markup);
    this.annotations = new Pen(map);
    this.overlay = new Pen(map);
    map.doubleClickZoom.disable();
    map.on("moveend resize", () => this.sheet && setTimeout(() => this.#repaint()));
    map.on("click", ({ containerPoint: { x, y }, originalEvent }) => {
      this.tool.click(this.tool.aim([x, y]), [x, y], originalEvent.detail > 1);
      this.refresh();
    });
    new MutationObserver(() => this.#repaint()).observe(document.documentElement, { attributeFilter: ["class"] });
    this.#watchPointer(map);
  }

  /** Start on another network, or on a blank sheet. */
  #open({ blank, geographic }) {
    const { view } = this;
    this.frame = view.scene.frame;
    this.choose(blank ? "road" : "select");
    document.body.classList.toggle("sketch", !geographic);
    view.fit();
    if (blank) view.map.setView(blank.toReversed(), BLANK_ZOOM[geographic ? "map" : "sketch"], { animate: false });
    else if (view.roads.cells.length < 500) view.map.setZoom(view.map.getZoom() - 0.25, { animate: false });
  }

  #repaint() {
    this.sheet.layOut();
    paintAnnotations(this.annotations, this.sheet);
    this.refresh();
  }

  #watchPointer(map) {
    const element = map.getContainer();
    const on = (type, handle) => {
      const listener = (event) => {
        const { x, y } = map.mouseEventToContainerPoint(event);
        this.#pointer = type === "pointerleave" || event.target.closest(".leaflet-control") ? null : [x, y];
        handle?.(event, [x, y]);
        if (!event.buttons || this.tool.held) this.refresh();
      };
      element.addEventListener(type, listener, { capture: type !== "pointerleave" });
    };
    on("pointermove");
    on("pointerleave");
    on("pointerdown", (event, pixel) => {
      if (event.button || !this.#pointer || !this.tool.grab?.(pixel)) return;
      map.dragging.disable();
      element.setPointerCapture(event.pointerId);
    });
    on("pointerup", (event, pixel) => {
      if (this.tool.held) this.tool.drop(pixel);
      map.dragging.enable();
    });
  }
}
