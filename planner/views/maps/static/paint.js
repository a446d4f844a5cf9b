// Painting a scene on a canvas. When roads are dense, outlines, arrows and specks are left out.
"use strict";

(() => {
  const LINES_PER_STROKE = 200; // one huge path is far slower than many small ones
  const HALO = "rgba(255, 196, 0, 0.75)";

  const ring = (corners, turn, radius = () => 1) =>
    Array.from({ length: corners }, (_, i) => {
      const angle = turn + (2 * Math.PI * i) / corners;
      return [radius(i) * Math.sin(angle), -radius(i) * Math.cos(angle)];
    });
  const cross = (turn) =>
    [0, 1, 2, 3].flatMap((arm) => {
      const [sin, cos] = [Math.sin(turn + (arm * Math.PI) / 2), Math.cos(turn + (arm * Math.PI) / 2)];
      const corners = [[-0.34, -1.15], [0.34, -1.15], [0.34, -0.34]];
      return corners.map(([x, y]) => [x * cos - y * sin, x * sin + y * cos]);
    });
  const OUTLINES = {
    circle: ring(24, 0),
    square: ring(4, Math.PI / 4, () => 1.3),
    diamond: ring(4, 0, () => 1.15),
    "triangle-up": ring(3, 0, () => 1.2),
    "triangle-down": ring(3, Math.PI, () => 1.2),
    star: ring(10, 0, (i) => (i % 2 ? 0.5 : 1.15)),
    cross: cross(0),
    x: cross(Math.PI / 4),
  };

  function paintSymbol(context, symbol, at, theme, shrink = 1) {
    const radius = (symbol.size / 2) * shrink;
    context.beginPath();
    for (const [x, y] of OUTLINES[symbol.shape]) context.lineTo(at.x + x * radius, at.y + y * radius);
    context.closePath();
    context.lineJoin = "round";
    context.strokeStyle = theme.paper;
    context.lineWidth = 2.6 * shrink;
    context.stroke();
    context.fillStyle = symbol.hollow ? theme.paper : symbol.colour;
    context.fill();
    context.strokeStyle = theme.ink;
    context.lineWidth = (symbol.hollow ? 1.4 : 1) * shrink;
    context.stroke();
  }

  function strokeLines(context, lines, colour, width, dashed = false) {
    Object.assign(context, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    context.lineCap = dashed || width < 2 ? "butt" : "round";
    context.setLineDash(dashed && width >= 1.5 ? [1.4 * width, 0.8 * width] : []);
    for (let start = 0; start < lines.length; start += LINES_PER_STROKE) {
      context.beginPath();
      for (const line of lines.slice(start, start + LINES_PER_STROKE)) {
        context.moveTo(line[0], line[1]);
        for (let i = 2; i < line.length; i += 2) context.lineTo(line[i], line[i + 1]);
      }
      context.stroke();
    }
    context.setLineDash([]);
  }

  function paintRoads(context, roads, scene, theme) {
    const { pens, pen } = scene.colours;
    const byPen = pens.map(() => []);
    for (const [cell, line] of roads.visible) {
      if (Loopwise.lineLength(line) > 0.4) byPen[pen ? pen[cell] : 0].push(line);
    }
    const highlighted = scene.highlight.map((cell) => roads.visible.get(cell)).filter(Boolean);
    strokeLines(context, highlighted, HALO, roads.width + 10);
    if (roads.width >= 2.5) strokeLines(context, byPen.flat(), theme.paper, roads.width + 2);
    pens.forEach(({ colour, dashed }, i) => strokeLines(context, byPen[i], colour, roads.width, dashed));
    if (roads.width >= 3.5) strokeLines(context, arrows(roads), "#ffffff", 1.2);
  }

  function arrows(roads) {
    const chevrons = [];
    const arm = roads.width * 0.5;
    for (const [cell, line] of roads.visible) {
      if (Loopwise.lineLength(line) < 36) continue;
      const { x, y, heading } = roads.along(cell, 0.78);
      const tip = (turn) => [x - arm * Math.cos(heading + turn), y - arm * Math.sin(heading + turn)];
      chevrons.push([...tip(0.75), x, y, ...tip(-0.75)]);
    }
    return chevrons;
  }

  function paintAreas(context, layer, map) {
    for (const rings of layer.polygons) {
      context.beginPath();
      for (const corners of rings) {
        const points = corners.map(([x, y]) => map.latLngToContainerPoint([y, x]));
        points.forEach(({ x, y }, i) => (i ? context.lineTo(x, y) : context.moveTo(x, y)));
      }
      Object.assign(context, { fillStyle: layer.colour, strokeStyle: layer.colour, lineWidth: 2 });
      context.globalAlpha = 0.14;
      context.fill("evenodd");
      context.globalAlpha = 1;
      context.setLineDash(layer.dashed ? [7, 5] : []);
      context.stroke();
      context.setLineDash([]);
    }
  }

  // Markers on one cell queue along it, so that none hides another.
  function markerPlaces(roads, layers) {
    const [sharing, placed] = [new Map(), new Map()];
    const count = (counts, cell) => counts.set(cell, (counts.get(cell) ?? 0) + 1).get(cell);
    layers.forEach((layer) => layer.cells.forEach((cell) => count(sharing, cell)));
    return (cell) => {
      const at = roads.along(cell, 0.5);
      const shift = (4 + 1.2 * roads.width) * (count(placed, cell) - (sharing.get(cell) + 1) / 2);
      return at && { x: at.x + shift * Math.cos(at.heading), y: at.y + shift * Math.sin(at.heading) };
    };
  }

  // Returns the symbols painted, topmost last, each with the cell or the named point that it stands for.
  function paintScene(context, roads, scene, theme) {
    const painted = [];
    const view = L.bounds([-200, -200], roads.map.getSize().add([200, 200]));
    scene.areas.forEach((layer) => paintAreas(context, layer, roads.map));
    paintRoads(context, roads, scene, theme);
    const paintLayer = (layer, spots) => {
      const shown = spots.filter(({ at }) => at && view.contains([at.x, at.y]));
      const shrink = Math.max(0.35, Math.min(1, 0.55 + roads.width / 12, Math.sqrt(150 / shown.length)));
      for (const spot of shown) {
        paintSymbol(context, layer, spot.at, theme, shrink);
        painted.push({ ...spot, layer, radius: (layer.size / 2) * shrink });
      }
    };
    const nextPlace = markerPlaces(roads, scene.markers);
    for (const layer of scene.markers) {
      paintLayer(layer, layer.cells.map((cell) => ({ cell, at: nextPlace(cell) })));
    }
    for (const layer of scene.points) {
      const spot = ([x, y], i) => ({ name: layer.names[i], at: roads.map.latLngToContainerPoint([y, x]) });
      paintLayer(layer, layer.at.map(spot));
    }
    return painted;
  }

  Object.assign(Loopwise, { paintScene, paintSymbol });
})();
