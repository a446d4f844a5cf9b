// Keeps the map in step with the scene that Python sends, and sends back what the planner does.
//
// For a page's own control:
//   Loopwise.onScene((state, view) => ...)  runs after each scene, with the control's state
//   Loopwise.send(kind, data)               comes out of the map's inbox, once
//   view.map, view.targetAt(point), view.pixelOf(cell), view.fit(), view.interactive = false
"use strict";

(() => {
  const MARGIN = 160; // painted beyond the edges, so that a drag uncovers roads
  const REPEATED_EVENTS = 30;
  const listeners = [];
  const events = [];
  let latest = 0;

  async function unpack(packed) {
    const text = atob(packed);
    const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
  }

  function currentTheme() {
    const background = getComputedStyle(document.body).backgroundColor;
    const [red, green, blue, alpha = 1] = background.match(/[\d.]+/g).map(Number);
    const dark = alpha > 0 && red + green + blue < 384;
    return dark ? { dark, paper: "#14181f", ink: "#f3f5f8" } : { dark, paper: "#ffffff", ink: "#1c2330" };
  }

  class View {
    constructor(map) {
      Object.assign(this, { map, interactive: true, symbols: [] });
      const pane = map.createPane("roads");
      pane.style.zIndex = 350;
      this.canvas = L.DomUtil.create("canvas", "roads leaflet-zoom-animated", pane);
      this.tooltip = L.DomUtil.create("div", "panel tooltip", map.getContainer());
      this.tooltip.hidden = true;
      this.legend = L.DomUtil.create("div", "panel legend", map.getContainer());
      L.DomEvent.disableClickPropagation(this.legend);
      this.addFitButton();
      if (map.options.crs !== L.CRS.Simple) L.control.scale({ imperial: false }).addTo(map);
      map.attributionControl?.setPrefix(false);
      map.on("moveend", () => this.paint());
      map.on("zoomanim", (event) => this.follow(event.center, event.zoom));
      map.on("zoom", () => this.follow(map.getCenter(), map.getZoom()));
      map.on("mousemove", (event) => this.hover(event.containerPoint));
      map.on("mouseout movestart", () => (this.tooltip.hidden = true));
      map.on("click", (event) => this.click(event));
      this.watchPlanner();
      new ResizeObserver(() => this.resize()).observe(map.getContainer());
      new ResizeObserver(() => this.placeLegend()).observe(this.legend);
      Streamlit.events.addEventListener(Streamlit.RENDER_EVENT, () => {
        if (currentTheme().dark !== this.theme.dark) this.restyle();
      });
    }

    addFitButton() {
      const bar = this.map.getContainer().querySelector(".leaflet-control-zoom");
      const button = Object.assign(L.DomUtil.create("a", "fit", bar), { href: "#", role: "button" });
      button.title = button.ariaLabel = "Show the whole network";
      L.DomEvent.disableClickPropagation(button).on(button, "click", (event) => {
        event.preventDefault();
        this.fit();
      });
    }

    // The wheel scrolls the page until the map has been touched; and an untouched map keeps itself fitted.
    watchPlanner() {
      const { map } = this;
      map.scrollWheelZoom.disable();
      const touch = () => {
        this.touched = true;
        map.scrollWheelZoom.enable();
      };
      map.getContainer().addEventListener("pointerdown", touch, true);
      map.getContainer().addEventListener("keydown", touch, true);
      map.getContainer().addEventListener("mouseleave", () => map.scrollWheelZoom.disable());
    }

    show(roads, scene) {
      Object.assign(this, { roads, scene });
      this.map.getContainer().style.height = `${scene.height}px`;
      this.tooltip.hidden = true;
      this.restyle(false);
      const frame = scene.frame ?? (roads.bounds.isValid() ? roads.bounds.toBBoxString() : "");
      if (frame !== this.frame) {
        this.frame = frame;
        this.fit();
      } else this.paint();
    }

    restyle(repaint = true) {
      this.theme = currentTheme();
      document.documentElement.classList.toggle("dark", this.theme.dark);
      this.legend.replaceChildren(...Loopwise.legendRows(this.scene, this.roads.note, this.theme));
      this.legend.hidden = !this.legend.children.length;
      if (repaint) this.paint();
    }

    resize() {
      const box = this.map.getContainer();
      if (this.size?.equals([box.clientWidth, box.clientHeight])) return;
      if (this.touched) this.map.invalidateSize();
      else this.fit();
    }

    fit() {
      const { map, roads } = this;
      this.touched = false;
      this.fitting = true;
      map.invalidateSize({ animate: false });
      if (roads.bounds.isValid() && map.getSize().x) {
        map.fitBounds(roads.bounds, { padding: [26, 26], animate: false });
      }
      this.fitting = false;
      this.paint();
    }

    paint() {
      if (this.fitting) return;
      const { map, canvas } = this;
      this.size = map.getSize();
      const [width, height] = [this.size.x + 2 * MARGIN, this.size.y + 2 * MARGIN];
      Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
      Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
      L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([-MARGIN, -MARGIN]));
      this.painted = { corner: map.containerPointToLatLng([-MARGIN, -MARGIN]), zoom: map.getZoom() };
      const context = canvas.getContext("2d");
      context.scale(devicePixelRatio, devicePixelRatio);
      context.translate(MARGIN, MARGIN);
      this.roads.layOut(MARGIN);
      this.symbols = Loopwise.paintScene(context, this.roads, this.scene, this.theme);
      canvas.dataset.cells = this.roads.visible.size;
      this.placeLegend();
    }

    // Put the legend in the corner where it hides fewest roads. A page's own control has the top.
    placeLegend() {
      if (this.touched) return;
      const [width, height] = [this.legend.offsetWidth + 20, this.legend.offsetHeight + 30];
      const hidden = { "bottom-right": 0, "top-right": 0, "top-left": 0, "bottom-left": 0 };
      for (const line of this.roads.visible.values()) {
        const [x, y] = line.slice(-2);
        const row = y < height ? "top" : y > this.size.y - height ? "bottom" : "";
        const side = x > this.size.x - width ? "right" : x < width + 45 ? "left" : "";
        if (row && side) hidden[`${row}-${side}`] += 1;
      }
      const corners = Object.keys(hidden).filter((corner) => !this.scene.control || corner.startsWith("bottom"));
      this.legend.dataset.corner = corners.reduce((best, corner) => (hidden[corner] < hidden[best] ? corner : best));
    }

    // Stretch the last painting while a zoom is under way.
    follow(centre, zoom) {
      if (!this.painted) return;
      const { map, painted } = this;
      const shift = map.project(painted.corner, zoom).subtract(map.project(centre, zoom));
      const corner = map.containerPointToLayerPoint(map.getSize().divideBy(2).add(shift));
      L.DomUtil.setTransform(this.canvas, corner, map.getZoomScale(zoom, painted.zoom));
    }

    // What is under a point of the screen: {cell} by position, {name, layer} for a named point, or null.
    targetAt(point) {
      let [found, nearest] = [null, Infinity];
      for (const spot of this.symbols) {
        const distance = Math.hypot(spot.at.x - point.x, spot.at.y - point.y);
        const named = spot.name !== undefined;
        if (named && distance <= spot.radius + 3 && distance <= nearest) [found, nearest] = [spot, distance];
      }
      const cell = this.roads.nearest(point);
      return found ?? (cell < 0 ? null : { cell });
    }

    pixelOf(cell, share = 0.5) {
      return this.roads.along(this.roads.cells.indexOf(cell), share);
    }

    hover(point) {
      const target = this.interactive && !this.map.dragging.moving() ? this.targetAt(point) : null;
      const { tooltip, size } = this;
      tooltip.hidden = !target;
      this.map.getContainer().classList.toggle("clickable", this.isClickable(target));
      if (!target) return;
      tooltip.replaceChildren(...Loopwise.tooltipRows(target, this.roads, this.scene));
      const beside = (at, extent, room) => Math.max(0, at + extent + 18 < room ? at + 14 : at - extent - 14);
      tooltip.style.left = `${beside(point.x, tooltip.offsetWidth, size.x)}px`;
      tooltip.style.top = `${beside(point.y, tooltip.offsetHeight, size.y)}px`;
    }

    isClickable(target) {
      return Boolean(target && (target.cell === undefined || this.scene.clickHint));
    }

    click({ containerPoint, latlng }) {
      const target = this.interactive ? this.targetAt(containerPoint) : null;
      this.hover(containerPoint);
      if (!this.isClickable(target)) return;
      if (target.cell === undefined) Loopwise.send("point", { name: target.name, layer: target.layer.label });
      else Loopwise.send("cell", { cell: this.roads.cells[target.cell], x: latlng.lng, y: latlng.lat });
    }
  }

  Loopwise.onScene = (listener) => listeners.push(listener);

  Loopwise.send = (kind, data) => {
    events.push({ id: `${performance.timeOrigin}:${events.length}`, session: Loopwise.view.scene.session, kind, data });
    Streamlit.setComponentValue({ events: events.slice(-REPEATED_EVENTS) });
  };

  Loopwise.show = async (map, packedRoads, packedScene) => {
    const turn = ++latest;
    const known = Loopwise.view?.packedRoads === packedRoads;
    const roads = known ? Loopwise.view.roads : new Loopwise.Roads(await unpack(packedRoads), map);
    const scene = await unpack(packedScene);
    if (turn !== latest) return;
    const view = (Loopwise.view ??= new View(map));
    view.packedRoads = packedRoads;
    view.show(roads, scene);
    listeners.forEach((listener) => listener(scene.control, view));
  };
})();
