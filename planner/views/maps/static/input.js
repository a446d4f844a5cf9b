// Mouse, touch and keyboard, turned into the same events of the map, so that every tool works by all three:
//   "aim"   {point}        where the pointer or the keyboard's crosshair is; null when it is off the map
//   "click"                Leaflet's own, fired for Enter and Space too
//   "grab"  {point, take}  a press, or M. A listener that calls take() gets "drop" {point}, null if cancelled

import { element } from "./legend.js";

const PAN_PIXELS = { plain: 40, fine: 5 };
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOMS = { "+": 1, "=": 1, "-": -1, _: -1 };
const STEPS = { n: 1, p: -1 };

export class Input {
  holding = false;
  /** The crosshair's place on the screen, while the keyboard is in use. */
  crosshair = null;
  #stop = -1;

  constructor(view) {
    Object.assign(this, { view, map: view.map, box: view.map.getContainer() });
    this.mark = element("crosshair");
    this.help = Object.assign(element("panel keys"), { id: "keys" });
    this.box.append(this.mark, this.help);
    Object.assign(this.box, { tabIndex: 0, role: "application" }).setAttribute("aria-describedby", "keys");
    this.#watchPointer();
    this.box.addEventListener("keydown", (event) => {
      if (event.target !== this.box || event.ctrlKey || event.metaKey || event.altKey) return;
      if (this.#press(event) === false) return;
      event.preventDefault();
      event.stopPropagation();
    });
    this.box.addEventListener("focus", () => this.box.matches(":focus-visible") && this.useKeyboard());
    this.box.addEventListener("blur", () => this.#leaveKeyboard());
  }

  /** List the keys that do something in this scene. */
  describe({ sites, points, control }) {
    const stops = sites.length ? "site" : points.some(({ names }) => names.length) && "point";
    const movable = control?.state.junctions || points.some(({ draggable }) => draggable);
    this.help.textContent = [
      "Arrows: pan (Shift: finely)",
      "+ −: zoom",
      stops && `N, P: next, previous ${stops}`,
      "Enter: click",
      movable && "M: pick up, put down",
      "Home: show all",
    ]
      .filter(Boolean)
      .join(" · ");
  }

  useKeyboard(point = this.crosshair ?? this.map.getSize().divideBy(2)) {
    this.crosshair = L.point(point.x, point.y);
    this.box.classList.add("by-keyboard");
    Object.assign(this.mark.style, { left: `${point.x}px`, top: `${point.y}px` });
    this.map.fire("aim", { point: this.crosshair, spoken: true });
  }

  #leaveKeyboard() {
    if (!this.crosshair) return;
    this.crosshair = null;
    this.box.classList.remove("by-keyboard");
    this.#drop(null);
    this.map.fire("aim", { point: null });
  }

  #press({ key, shiftKey }) {
    const { map, view } = this;
    const point = this.crosshair ?? map.getSize().divideBy(2);
    const [letter, still] = [key.toLowerCase(), { animate: false }];
    if (ARROWS[key]) map.panBy(L.point(ARROWS[key]).multiplyBy(PAN_PIXELS[shiftKey ? "fine" : "plain"]), still);
    else if (ZOOMS[key]) map.setZoomAround(point, map.getZoom() + ZOOMS[key], still);
    else if (key === "Home") view.fit();
    else if (STEPS[letter]) return this.#step(STEPS[letter]);
    else if (!this.crosshair) return false;
    else if (this.holding && ["escape", "enter", " ", "m"].includes(letter)) this.#drop(key === "Escape" ? null : point);
    else if (letter === "m") this.#grab(point);
    else if (key === "Enter" || key === " ") {
      map.fire("click", { containerPoint: point, latlng: map.containerPointToLatLng(point), originalEvent: { detail: 1 } });
    } else return false;
    this.useKeyboard(point);
  }

  #step(by) {
    const count = this.view.stops().length;
    if (!count) return false;
    this.#stop = this.#stop < 0 && by < 0 ? count - 1 : (this.#stop + by + count) % count;
    this.view.reveal(this.view.stops()[this.#stop], { animate: false });
    this.view.preferred = this.view.stops()[this.#stop];
    this.useKeyboard(this.view.preferred.at);
  }

  #grab(point) {
    this.map.fire("grab", { point, take: () => (this.holding = true) });
  }

  #drop(point) {
    if (!this.holding) return;
    this.holding = false;
    this.map.dragging.enable();
    this.map.fire("drop", { point });
  }

  #watchPointer() {
    const { map, box } = this;
    const on = (type, handle) => {
      const listener = (event) => {
        // The keyboard keeps the map until the mouse is pressed.
        if (this.crosshair && type !== "pointerdown") return;
        const off = type === "pointerleave" || event.target.closest(".leaflet-control");
        const point = off ? null : map.mouseEventToContainerPoint(event);
        handle?.(event, point);
        // A finger that lifts has not left: its tooltip stays.
        if (type === "pointerleave" && event.pointerType === "touch") return;
        if (!event.buttons || this.holding) map.fire("aim", { point });
      };
      box.addEventListener(type, listener, { capture: type !== "pointerleave" });
    };
    on("pointermove");
    on("pointerleave");
    on("pointerdown", (event, point) => {
      this.#leaveKeyboard();
      if (!event.button && point) this.#grab(point);
      if (!this.holding) return;
      map.dragging.disable();
      box.setPointerCapture(event.pointerId);
    });
    on("pointerup", (_, point) => this.#drop(point));
    on("pointercancel", () => this.#drop(null));
  }
}
