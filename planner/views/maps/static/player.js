// A play button and a time slider above the map. They recolour the roads from the frames that film.py sends.

import { element } from "./legend.js";
import { bytesOf } from "./view.js";

const NO_VALUE = 0xffff;
const SECONDS_FOR_ALL = 30;
const FEWEST_FRAMES_A_SECOND = 3;

export async function start(view) {
  await Loopwise.addStyle("player.css");
  return new Player(view);
}

class Player {
  /** In frames from the first. While playing it lies between two, and the colours are blended. */
  position = 0;
  #request = null;

  constructor(view) {
    this.view = view;
    this.button = Object.assign(document.createElement("button"), { textContent: "Play" });
    this.slider = Object.assign(document.createElement("input"), { type: "range", ariaLabel: "Time of day" });
    this.clock = element("clock");
    this.button.onclick = () => (this.#request ? this.pause() : this.play());
    this.slider.oninput = () => this.#goTo(this.slider.valueAsNumber);
    this.slider.onpointerdown = this.slider.onkeydown = ({ key }) => key === "Tab" || this.pause();
    document.body.prepend(element("player", "", this.button, this.clock, this.slider));
  }

  /** Another layer of the same day keeps the time, and goes on playing. */
  show(film) {
    const sameDay = this.film?.times[0] === film.times[0] && this.film.times.length === film.times.length;
    this.levels = new Uint16Array(bytesOf(film.levels).buffer);
    this.film = film;
    // The legend was made for the opening frame, and must suit them all.
    const { pens, ramp } = this.view.scene.colours;
    pens[0].label = film.legend.missing;
    if (ramp) ramp.over = film.legend.over;
    this.slider.max = this.last = film.times.length - 1;
    this.button.disabled = this.slider.disabled = !this.last;
    this.#goTo(sameDay ? this.position : film.opening);
  }

  play() {
    if (this.position >= this.last) this.position = 0;
    let before = null;
    const advance = (now) => {
      const framesASecond = Math.max(FEWEST_FRAMES_A_SECOND, this.last / SECONDS_FOR_ALL);
      // A tab that was hidden goes on from where it was.
      const seconds = Math.min(0.5, (now - (before ?? now)) / 1000);
      before = now;
      this.#goTo(Math.min(this.last, this.position + seconds * framesASecond));
      if (this.position < this.last) this.#request = requestAnimationFrame(advance);
      else this.pause();
    };
    this.#request = requestAnimationFrame(advance);
    this.#label("Pause");
  }

  pause() {
    if (!this.#request) return;
    cancelAnimationFrame(this.#request);
    this.#request = null;
    this.#label("Play");
    this.#goTo(Math.round(this.position));
  }

  #label(text) {
    this.button.textContent = text;
    this.button.classList.toggle("playing", text === "Pause");
  }

  #goTo(position) {
    const { view, film, levels } = this;
    const { pen, pens, figure } = view.scene.colours;
    const [frame, cells] = [Math.floor(position), pen.length];
    const [here, next, share] = [frame * cells, Math.min(frame + 1, this.last) * cells, position - frame];
    for (let cell = 0; cell < cells; cell++) {
      const [from, to] = [levels[here + cell], levels[next + cell]];
      const value = from === NO_VALUE ? null : film.step * (to === NO_VALUE ? from : from + share * (to - from));
      figure.values[cell] = value;
      // The first pen is for no value.
      pen[cell] = value === null ? 0 : 1 + Math.round(Math.min(1, value / film.top) * (pens.length - 2));
    }
    this.position = position;
    this.slider.value = Math.round(position);
    this.clock.textContent = this.slider.ariaValueText = film.times[Math.round(position)].slice(-5);
    view.paint();
    if (view.aimedAt) view.map.fire("aim", { point: view.aimedAt });
  }
}
