// The editor's area tools alone, as a few buttons on another page's map.

import { element } from "../legend.js";
import { Workbench } from "./workbench.js";

const BUTTONS = { forbidden: "Forbid area", allowed: "Allow only", "delete-area": "Remove area" };

export async function start(view) {
  await Loopwise.addStyle("editor/editor.css");
  return new AreaTools(view);
}

class AreaTools extends Workbench {
  constructor(view) {
    super(view);
    const actions = { finish: () => this.tool.finish(), cancel: () => this.done() };
    this.buttons = Object.entries(BUTTONS).map(([name, text]) => {
      const button = this.#button(text, () => this.choose(this.toolName === name ? null : name));
      button.dataset.tool = name;
      return button;
    });
    this.hint = Object.assign(document.createElement("p"), { role: "status" });
    this.finish = this.#button("Finish", actions.finish);
    this.guide = element("panel", "", this.hint, this.finish, this.#button("Cancel", actions.cancel));
    const bar = Object.assign(element("panel", "", ...this.buttons), { role: "toolbar", ariaLabel: "Areas" });
    this.box = element("area-tools", "", bar, this.guide);
    L.DomEvent.disableClickPropagation(this.box);
    Object.assign(L.control({ position: "topright" }), { onAdd: () => this.box }).addTo(view.map);
    this.bindKeys(actions);
  }

  show(state) {
    this.box.hidden = !state;
    if (!state) this.done();
    this.load({});
  }

  choose(toolName) {
    super.choose(toolName);
    const { doubleClickZoom } = this.view.map;
    // A double click that finishes an area must not zoom as well.
    if (this.tool) doubleClickZoom.disable();
    else setTimeout(() => this.tool || doubleClickZoom.enable(), 500);
  }

  done() {
    this.choose(null);
  }

  refresh() {
    super.refresh();
    this.showTool(this);
    this.buttons.at(-1).hidden = !this.view.scene.areas.length;
    this.guide.hidden = !this.tool;
    this.finish.hidden = !this.tool?.placing;
  }

  #button(text, action) {
    const button = Object.assign(document.createElement("button"), { textContent: text });
    this.bind(button, action);
    return button;
  }
}
