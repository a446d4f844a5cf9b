// The legend and the tooltip. All text goes in through textContent, so it can never be markup.
"use strict";

(() => {
  function element(className, text = "", ...children) {
    const node = Object.assign(document.createElement("div"), { className, textContent: text });
    node.append(...children);
    return node;
  }

  const number = (value) =>
    value.toLocaleString("en", Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });

  function symbolSwatch(symbol, theme) {
    const canvas = Object.assign(document.createElement("canvas"), { width: 40, height: 40, className: "swatch" });
    const context = canvas.getContext("2d");
    context.scale(2, 2);
    Loopwise.paintSymbol(context, symbol, { x: 10, y: 10 }, theme, Math.min(1, 13 / symbol.size));
    return canvas;
  }

  function borderSwatch(kind, { colour, dashed }) {
    const swatch = element(`swatch ${kind}`);
    Object.assign(swatch.style, { color: colour, borderStyle: dashed ? "dashed" : "solid" });
    return swatch;
  }

  function rampRow({ colours, low, high, under, over }) {
    const bar = element("ramp");
    if (number(low) === number(high)) {
      bar.style.background = colours[0];
      return element("row", "", bar, element("", number(low)));
    }
    bar.style.background = `linear-gradient(to right, ${colours.join(",")})`;
    const ends = [(under ? "≤ " : "") + number(Math.abs(low) < high / 1000 ? 0 : low), (over ? "≥ " : "") + number(high)];
    return element("row", "", element("", ends[0]), bar, element("", ends[1]));
  }

  Loopwise.legendRows = (scene, note, theme) => {
    const { title, unit, ramp, pens } = scene.colours;
    const rows = (layers, swatch) =>
      layers.filter(({ label }) => label).map((layer) => element("row", "", swatch(layer), element("", layer.label)));
    return [
      title && element("title", unit ? `${title} (${unit})` : title),
      ramp && rampRow(ramp),
      ...rows(pens, (pen) => borderSwatch("line", pen)),
      ...rows([...scene.markers, ...scene.points].reverse(), (symbol) => symbolSwatch(symbol, theme)),
      ...rows(scene.areas, (area) => borderSwatch("area", area)),
      note && element("faint", note),
    ].filter(Boolean);
  };

  Loopwise.tooltipRows = (target, roads, scene) => {
    if (target.cell === undefined) return [element("title", target.name), element("faint", target.layer.label)];
    const { cell } = target;
    const { title, unit, values, pens, pen } = scene.colours;
    const value = values?.[cell] == null ? pen && pens[pen[cell]].label : `${number(values[cell])} ${unit}`;
    return [
      element("title", roads.names[cell] || roads.cells[cell]),
      roads.names[cell] && element("faint", roads.cells[cell]),
      value && element("", `${title}: ${value}`),
      ...scene.markers.filter((layer) => layer.cells.includes(cell)).map((layer) => element("", layer.label)),
      scene.clickHint && element("faint", scene.clickHint),
    ].filter(Boolean);
  };
})();
