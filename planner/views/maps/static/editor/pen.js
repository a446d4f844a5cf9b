// A canvas over the map, with the few shapes that the editor draws. Colours are named as in editor.css.

export class Pen {
  constructor(map) {
    this.map = map;
    this.canvas = L.DomUtil.create("canvas", "editor-canvas leaflet-zoom-hide", map.getPane("overlayPane"));
    this.context = this.canvas.getContext("2d");
  }

  clear() {
    const { x, y } = this.map.getSize();
    Object.assign(this.canvas, { width: x * devicePixelRatio, height: y * devicePixelRatio });
    Object.assign(this.canvas.style, { width: `${x}px`, height: `${y}px` });
    L.DomUtil.setPosition(this.canvas, this.map.containerPointToLayerPoint([0, 0]));
    this.context.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(this.context, { lineJoin: "round", textAlign: "center", textBaseline: "middle" });
    this.style = getComputedStyle(document.documentElement);
  }

  lines(lines, colour, width, { dash = [], opacity = 1 } = {}) {
    this.#trace(lines);
    this.context.setLineDash(dash);
    Object.assign(this.context, { strokeStyle: this.#colour(colour), lineWidth: width, globalAlpha: opacity });
    this.context.stroke();
    this.context.setLineDash([]);
    this.context.globalAlpha = 1;
  }

  fill(ring, colour, opacity = 1) {
    this.#trace([ring]);
    Object.assign(this.context, { fillStyle: this.#colour(colour), globalAlpha: opacity });
    this.context.fill("evenodd");
    this.context.globalAlpha = 1;
  }

  dot([x, y], radius, fill, edge, width = 1.5) {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    this.#finish(fill, edge, width);
  }

  pill([x, y], text, colour, size = 10) {
    this.context.font = `700 ${size}px system-ui, sans-serif`;
    const [width, height] = [this.context.measureText(text).width + size, 1.5 * size];
    this.context.beginPath();
    this.context.roundRect(x - width / 2, y - height / 2, width, height, height / 2);
    this.#finish(colour, "paper", 1);
    this.context.fillStyle = this.#colour("paper");
    this.context.fillText(text, x, y + 0.5);
  }

  label([x, y], text) {
    this.context.font = "11px system-ui, sans-serif";
    Object.assign(this.context, { strokeStyle: this.#colour("ground"), fillStyle: this.#colour("ink"), lineWidth: 3 });
    this.context.strokeText(text, x, y);
    this.context.fillText(text, x, y);
  }

  #trace(lines) {
    this.context.beginPath();
    for (const line of lines) line.forEach(([x, y], i) => (i ? this.context.lineTo(x, y) : this.context.moveTo(x, y)));
  }

  #finish(fill, edge, width) {
    if (fill) {
      this.context.fillStyle = this.#colour(fill);
      this.context.fill();
    }
    Object.assign(this.context, { strokeStyle: this.#colour(edge), lineWidth: width });
    this.context.stroke();
  }

  #colour(name) {
    return this.style.getPropertyValue(`--${name}`);
  }
}
