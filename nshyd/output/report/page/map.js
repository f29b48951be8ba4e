// One pane of the map: a Bokeh figure with a line and a set of markers for each class.

const PLAIN = { colour: "#c4c4c4", weight: 0.8, marker: "circle", is_dashed: false };
const DEVICES = { valve: "circle", pump: "right", tank: "diamond", reservoir: "square" };
const MOST_DOTS = 2500; // in view; more would hide the pipes
const MOST_LABELS = 45;
const MOST_NAMED_SOURCES = 12;
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

// The classes of a layer's nodes or links, for one side at one time.
function codesAt(layer, classed, side, frame, network) {
  if (!classed) return null;
  const count = (classed === layer.nodes ? network.x : network.start).length;
  const row = layer.is_over_time ? side * network.times.length + frame : side;
  return classed.codes.subarray(row * count, (row + 1) * count);
}

class Pane {
  constructor(network, shapes) {
    this.ranges = [0, 1].map(() => new Bokeh.Range1d({ start: 0, end: 1 }));
    const [x_range, y_range] = this.ranges;
    Object.assign(this, { network, shapes, title: make("b") });
    this.element = make("div", { class: "pane" }, this.title);
    const bare = { x_axis_type: null, y_axis_type: null, min_border: 0 };
    this.figure = newFigure({ x_range, y_range, sizing_mode: "stretch_both", ...bare });

    const most = (count) => Math.max(...network.layers.map(count));
    const lineCount = most(
      ({ nodes, links, spreads }) => 1 + (links?.bands.length ?? 0) + spreads * (nodes?.bands.length ?? 0),
    );
    const markerCount = most(({ nodes, links }) =>
      Math.max(nodes?.bands.length ?? 0, links?.bands.length ?? 0),
    );
    this.halo = this.add("line", {
      line_color: "#ffd91a",
      line_width: 13,
      line_cap: "round",
      line_join: "round",
    });
    this.lines = Array.from({ length: lineCount }, () => this.add("line", { line_join: "bevel" }));
    const outlined = { fill_color: "white", line_color: "#1c2733", line_width: 1.3 };
    this.devices = Object.values(DEVICES).map((marker) =>
      this.add("scatter", { ...shaped(marker), ...outlined }),
    );
    this.markers = Array.from({ length: markerCount }, () => this.add("scatter", {}));
    this.ring = this.add("scatter", { size: 24, fill_color: null, line_color: "#1c2733", line_width: 2.5 });
    const named = { ...FONT, ...BACKED, text_color: "#1c2733", text_align: "center", y_offset: -12 };
    this.labels = this.add("text", { text: column("text"), ...named });
  }

  add(glyph, look) {
    const source = new Bokeh.ColumnDataSource({
      data: { x: [], y: [], ...(glyph === "text" && { text: [] }) },
    });
    return this.figure[glyph]({ x: column("x"), y: column("y"), source, ...look });
  }

  async show(parent) {
    parent.append(this.element);
    this.view = await showFigure(this.figure, this.element);
  }

  // Sizes, markers and labels follow what is in view, so a pan or a zoom paints again.
  paint({ layer, side, frame, selected }) {
    const { network, shapes } = this;
    const [nodeCodes, linkCodes] = [layer.nodes, layer.links].map((each) =>
      codesAt(layer, each, side, frame, network),
    );
    const { x_range, y_range } = this.figure;
    const isInView = (x, y) =>
      x >= x_range.start && x <= x_range.end && y >= y_range.start && y <= y_range.end;
    const nodes = [...shapes.x.keys()].filter(
      (at) => isInView(shapes.x[at], shapes.y[at]) && nodeCodes?.[at] !== ABSENT,
    );
    const room = Math.sqrt(this.element.clientWidth * this.element.clientHeight) / 800;
    const stroke = clamp((42 * room) / Math.sqrt(nodes.length + 1), 1, 3);
    this.title.textContent = layer.sides[side] ?? "";
    Object.assign(this, { nodeCodes, linkCodes });
    this.paintLines(layer, stroke);
    this.paintMarkers(layer, nodes, stroke);
    this.paintDevices(nodes, isInView, stroke);
    this.paintLabels(nodes, selected, isInView);
  }

  paintLines(layer, stroke) {
    const { nodeCodes, linkCodes, shapes } = this;
    const own = layer.links?.bands ?? [];
    const spread = layer.spreads
      ? layer.nodes.bands.map((band) => ({ ...band, weight: Math.min(band.weight, 1.4) }))
      : [];
    const bands = [PLAIN, ...spread, ...own];
    const lines = shapes.lines(bands.length, (link) => {
      const code = linkCodes?.[link] ?? UNCLASSED;
      if (code === ABSENT) return [ABSENT, ABSENT];
      if (code >= 0) return [1 + spread.length + code, 1 + spread.length + code];
      if (!layer.spreads) return [0, 0];
      const [first, second] = [nodeCodes[shapes.start[link]], nodeCodes[shapes.end[link]]];
      return [1 + Math.max(first >= 0 ? first : second, -1), 1 + Math.max(second >= 0 ? second : first, -1)];
    });
    this.fill(this.lines, bands, lines, ({ colour, weight, is_dashed }) => ({
      line_color: colour,
      line_width: Math.min(stroke * weight, 7),
      line_dash: is_dashed ? [4, 3] : [],
      line_cap: weight > 1.7 && !is_dashed ? "round" : "butt", // so that a short link that fails still shows
    }));
  }

  paintMarkers(layer, nodes, stroke) {
    const bands = layer.nodes?.bands ?? [];
    const points = bands.map(() => ({ x: [], y: [] }));
    const hasDots = !layer.spreads || nodes.length <= MOST_DOTS;
    for (const at of nodes) {
      const code = this.nodeCodes?.[at] ?? UNCLASSED;
      if (code < 0 || !(hasDots || bands[code].marker !== "circle")) continue;
      points[code].x.push(this.shapes.x[at]);
      points[code].y.push(this.shapes.y[at]);
    }
    this.fill(this.markers, bands, points, ({ colour, marker, weight }, count) => {
      const usual =
        marker === "circle"
          ? 2.5 * stroke
          : Math.max(2.6 * stroke, 4.6) * clamp(Math.sqrt(250 / count), 0.6, 1);
      const size = Math.min(usual * weight, 17);
      const outline = marker === "circle" || count >= 1000 ? null : size < 8 ? "white" : "#1c2733"; // dark for grey print
      return {
        ...shaped(marker),
        size,
        fill_color: colour,
        line_color: marker === "cross" ? colour : outline,
        line_width: marker === "cross" ? 1.6 : 0.7,
      };
    });
  }

  // Heavy classes go to the later renderers, which are drawn on top.
  fill(renderers, bands, data, lookOf) {
    const order = [...bands.keys()].sort((a, b) => bands[a].weight - bands[b].weight);
    renderers.forEach((renderer, rank) => {
      const own = data[order[rank]];
      renderer.visible = Boolean(own?.x.length);
      if (!renderer.visible) return;
      renderer.data_source.data = { x: Float64Array.from(own.x), y: Float64Array.from(own.y) };
      renderer.glyph.setv(lookOf(bands[order[rank]], own.x.length));
    });
  }

  paintDevices(nodes, isInView, stroke) {
    const { shapes, network } = this;
    const places = Object.fromEntries(Object.keys(DEVICES).map((kind) => [kind, []]));
    for (const at of nodes) places[network.fields.node.kind.values[at]]?.push(shapes.placeOf("node", at));
    network.fields.link.kind.values.forEach((kind, at) => {
      const own = places[VALVES.has(kind) ? "valve" : kind];
      if (own && this.linkCodes?.[at] !== ABSENT && isInView(...shapes.placeOf("link", at)))
        own.push(shapes.placeOf("link", at));
    });
    Object.entries(places).forEach(([kind, own], rank) => {
      this.devices[rank].data_source.data = { x: own.map(([x]) => x), y: own.map(([, y]) => y) };
      const size = clamp(4 + 2.4 * stroke, 4, 100 / Math.sqrt(own.length + 1));
      this.devices[rank].glyph.size =
        Math.max(size, 4) * ({ tank: 1.7, reservoir: 1.3, pump: 1.1 }[kind] ?? 0.9);
    });
  }

  paintLabels(nodes, selected, isInView) {
    const { shapes, network } = this;
    const sources = nodes.filter((at) => network.fields.node.kind.values[at] !== "junction");
    const named = [
      ...(sources.length <= MOST_NAMED_SOURCES ? sources : []),
      ...(nodes.length <= MOST_LABELS ? nodes : []),
    ];
    const wanted = [...(selected ? [selected] : []), ...named.map((at) => ({ noun: "node", at }))];
    const { start, end } = this.figure.x_range;
    const pixel = (end - start) / this.element.clientWidth;
    const labels = [];
    for (const { noun, at } of wanted.filter(({ noun, at }) => isInView(...shapes.placeOf(noun, at)))) {
      const text = network.fields[noun].id.values[at];
      const [half, [own, y]] = [(3.7 * text.length + 3) * pixel, shapes.placeOf(noun, at)];
      const x = clamp(own, start + half, end - half); // so that it stays on the map
      const isClear = (other) =>
        Math.abs(other.x - x) > other.half + half || Math.abs(other.y - y) > 15 * pixel;
      if (labels.every(isClear)) labels.push({ x, y, half, text });
    }
    this.labels.data_source.data = Object.fromEntries(
      ["x", "y", "text"].map((key) => [key, labels.map((each) => each[key])]),
    );
    const [x, y] = selected ? shapes.placeOf(selected.noun, selected.at) : [];
    this.ring.data_source.data = selected?.noun === "node" ? { x: [x], y: [y] } : { x: [], y: [] };
    this.halo.data_source.data = shapes.lines(
      1,
      () => [0, 0],
      selected?.noun === "link" ? [selected.at] : [],
    )[0];
  }

  // The element within so many pixels of a point. A node or a device wins over the pipes that meet there.
  elementAt(x, y, pixels) {
    const { shapes, network } = this;
    const pixel = (this.figure.x_range.end - this.figure.x_range.start) / this.element.clientWidth;
    const isThere = (at) => this.linkCodes?.[at] !== ABSENT;
    const isDevice = (at) =>
      isThere(at) && !["pipe", "check_valve"].includes(network.fields.link.kind.values[at]);
    const node = shapes.nearestNode(x, y, (at) => this.nodeCodes?.[at] !== ABSENT);
    const [link, device] = [shapes.nearestLink(x, y, isThere), shapes.nearestLink(x, y, isDevice)];
    if (device.at >= 0)
      device.distance = Math.hypot(shapes.middleX[device.at] - x, shapes.middleY[device.at] - y);
    const point = device.distance < node.distance ? device : node;
    const found = point.distance < link.distance + 5 * pixel ? point : link;
    return found.distance <= pixels * pixel ? found : null;
  }
}
