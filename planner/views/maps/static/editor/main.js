// The network editor: a control on the shared map. It reports gestures; every edit is made in Python.
// Users' text goes in as textContent, so it can never be markup.

import { paintAnnotations, Pen } from "./painting.js";
import { Workbench } from "./workbench.js";

const BLANK_ZOOM = { map: 15, sketch: 8 };
const CROWDED_HINT = "Click a road to edit it. Zoom in to see junctions, entries and exits.";
const NOTICE_MS = { done: 2500, refusal: 9000 };
const byId = (id) => document.getElementById(id);

export async function start(view) {
  const [response] = await Promise.all([
    fetch(new URL("toolbar.html", import.meta.url)),
    Loopwise.addStyle("editor/editor.css"),
  ]);
  return new Editor(view, await response.text());
}

class Editor extends Workbench {
  #noticeId;
  #noticeTimer;

  constructor(view, markup) {
    super(view);
    this.#addToolbar(markup);
    this.annotations = new Pen(view.map);
    this.annotations.canvas.after(this.overlay.canvas);
    view.map.doubleClickZoom.disable();
  }

  show(state) {
    if (this.view.scene.frame !== this.frame) this.#open(state);
    else if (state.blank && this.toolName !== "road") this.choose("road");
    this.load(state);
    this.#announce(state.notice);
  }

  repaint() {
    super.repaint();
    paintAnnotations(this.annotations, this.sheet);
  }

  refresh() {
    super.refresh();
    const { tool, toolName, sheet, buttons } = this;
    const busy = this.pending.length > 0;
    const blank = sheet.state.blank && !busy;
    const words = sheet.crowded && toolName === "select" ? CROWDED_HINT : tool.hint;
    this.showTool({ buttons, hint: byId("hint"), finish: byId("finish") }, words);
    for (const button of buttons) button.disabled = blank && button.dataset.tool !== "road";
    byId("road-options").hidden = toolName !== "road";
    byId("draft-options").hidden = !tool.draft.length;
    for (const step of ["undo", "redo"]) {
      byId(step).disabled = !sheet.state[step] && !busy && !(step === "undo" && tool.draft.length);
      byId(step).title = sheet.state[step] ?? "";
    }
    byId("empty").hidden = !blank || tool.draft.length > 0;
    byId("busy").hidden = !busy;
  }

  roadOptions() {
    const lanes = byId("lanes");
    if (!lanes.validity.valid) lanes.value = 1;
    return { two_way: byId("two-way").checked, lanes: lanes.valueAsNumber };
  }

  #announce(notice) {
    if (!notice || notice.id === this.#noticeId) return;
    this.#noticeId = notice.id;
    Object.assign(byId("notice"), { textContent: notice.text, className: notice.kind, hidden: false });
    clearTimeout(this.#noticeTimer);
    this.#noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MS[notice.kind]);
  }

  #addToolbar(markup) {
    const bar = Object.assign(document.createElement("div"), { id: "editor", innerHTML: markup });
    document.body.prepend(bar);
    // The notice hangs below the bar.
    new ResizeObserver(() => bar.style.setProperty("--toolbar-height", `${bar.offsetHeight}px`)).observe(bar);
    this.buttons = [...bar.querySelectorAll("[data-tool]")];
    const actions = {
      undo: () => (this.tool.draft.length ? this.tool.draft.pop() : this.send("undo")),
      redo: () => this.send("redo"),
      finish: () => this.tool.finish(),
      cancel: () => this.choose(this.toolName),
    };
    for (const [id, action] of Object.entries(actions)) this.bind(byId(id), action);
    for (const button of this.buttons) this.bind(button, () => this.choose(button.dataset.tool));
    this.bindKeys(actions);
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
