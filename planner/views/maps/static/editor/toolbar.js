// The buttons, the hint and the messages. Users' text goes in as textContent, so it can never be markup.

const byId = (id) => document.getElementById(id);
const CROWDED_HINT = "Click a road to edit it. Zoom in to see junctions, entries and exits.";
const NOTICE_MS = { done: 2500, refusal: 9000 };

export class Toolbar {
  #noticeId;
  #noticeTimer;

  constructor(editor, markup) {
    this.editor = editor;
    const bar = Object.assign(document.createElement("div"), { id: "editor", innerHTML: markup });
    document.body.prepend(bar);
    // The notice hangs below the bar.
    new ResizeObserver(() => bar.style.setProperty("--toolbar-height", `${bar.offsetHeight}px`)).observe(bar);
    this.buttons = [...bar.querySelectorAll("[data-tool]")];
    this.#listen();
  }

  roadOptions() {
    const lanes = byId("lanes");
    if (!lanes.validity.valid) lanes.value = 1;
    return { two_way: byId("two-way").checked, lanes: lanes.valueAsNumber };
  }

  show() {
    const { tool, toolName, sheet, outbox } = this.editor;
    const busy = outbox.pending.length > 0;
    const blank = sheet.state.blank && !busy;
    for (const button of this.buttons) {
      button.setAttribute("aria-pressed", button.dataset.tool === toolName);
      button.disabled = blank && button.dataset.tool !== "road";
    }
    const hint = sheet.crowded && toolName === "select" ? CROWDED_HINT : tool.hint;
    // Screen readers read the hint out whenever it is set.
    if (byId("hint").textContent !== hint) byId("hint").textContent = hint;
    byId("road-options").hidden = toolName !== "road";
    byId("draft-options").hidden = !tool.draft.length;
    byId("finish").disabled = tool.draft.length < tool.least;
    for (const step of ["undo", "redo"]) {
      byId(step).disabled = !sheet.state[step] && !busy && !(step === "undo" && tool.draft.length);
      byId(step).title = sheet.state[step] ?? "";
    }
    byId("empty").hidden = !blank || tool.draft.length > 0;
    byId("busy").hidden = !busy;
  }

  announce(notice) {
    if (!notice || notice.id === this.#noticeId) return;
    this.#noticeId = notice.id;
    Object.assign(byId("notice"), { textContent: notice.text, className: notice.kind, hidden: false });
    clearTimeout(this.#noticeTimer);
    this.#noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MS[notice.kind]);
  }

  #listen() {
    const { editor } = this;
    const actions = {
      undo: () => (editor.tool.draft.length ? editor.tool.draft.pop() : editor.outbox.send("undo")),
      redo: () => editor.outbox.send("redo"),
      finish: () => editor.tool.finish(),
      cancel: () => editor.choose(editor.toolName),
    };
    for (const [id, action] of Object.entries(actions)) editor.bind(byId(id), action);
    for (const button of this.buttons) editor.bind(button, () => editor.choose(button.dataset.tool));
    editor.bindKeys(actions);
  }
}
