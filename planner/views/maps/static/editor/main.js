// The network editor: a control on the shared map. It reports gestures; every edit is made in Python.

import { paintAnnotations } from "./painting.js";
import { Pen } from "./pen.js";
import { Toolbar } from "./toolbar.js";
import { Workbench } from "./workbench.js";

const BLANK_ZOOM = { map: 15, sketch: 8 };

export async function start(view) {
  const [response] = await Promise.all([
    fetch(new URL("toolbar.html", import.meta.url)),
    Loopwise.addStyle("editor/editor.css"),
  ]);
  return new Editor(view, await response.text());
}

class Editor extends Workbench {
  constructor(view, markup) {
    super(view);
    this.toolbar = new Toolbar(this, markup);
    this.annotations = new Pen(view.map);
    this.annotations.canvas.after(this.overlay.canvas);
    view.map.doubleClickZoom.disable();
  }

  show(state) {
    if (this.view.scene.frame !== this.frame) this.#open(state);
    else if (state.blank && this.toolName !== "road") this.choose("road");
    this.load(state, state.receipt);
    this.toolbar.announce(state.notice);
  }

  repaint() {
    super.repaint();
    paintAnnotations(this.annotations, this.sheet);
  }

  refresh() {
    super.refresh();
    this.toolbar.show();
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
}
