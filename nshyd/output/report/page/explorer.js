// The map with its controls. `state` says what is shown, and `refresh` brings the page up to it.

const PLAY_MS = 250;
const SETTLE_MS = 120;
const [LEAST_PIXEL, MOST_PIXEL] = [0.2, 40000]; // in the map's units, of which it spans four million
const NODES_AROUND = 150; // in view, when the map goes to an element

class Explorer {
  constructor(network, charts) {
    this.network = network;
    this.shapes = new Shapes(network);
    this.state = { layer: network.layers[0], frame: this.frameAt(network.firstTime ?? 0), selected: null };
    const sides = Math.max(1, ...network.layers.map((layer) => layer.sides.length));
    this.panes = Array.from({ length: sides }, () => new Pane(network, this.shapes));
    this.ranges = this.panes[0].ranges;
    this.details = new Details(network, charts, () => {
      this.select(null);
      byId("map").focus({ preventScroll: true });
    });
  }

  async start() {
    for (const pane of this.panes) await pane.show(byId("map"));
    this.watchControls();
    this.watchPointer();
    watchGestures(this.panes, (...gesture) => this.follow(...gesture));
    this.watchKeys();
    startSearch(this.network, ({ noun, at }) => this.goTo([noun, at, "", null]));
    await this.details.show(this.state);
    this.showPanes();
    this.showAll();
    new ResizeObserver(() => this.keepShape()).observe(this.panes[0].element);
    this.refresh();
  }

  frameAt(seconds) {
    const { times } = this.network;
    return times.reduce(
      (best, time, at) => (Math.abs(time - seconds) < Math.abs(times[best] - seconds) ? at : best),
      0,
    );
  }

  showPanes() {
    this.panes.forEach(
      (pane, side) => (pane.element.hidden = side > 0 && side >= this.state.layer.sides.length),
    );
    this.keepShape();
  }

  refresh() {
    const { state, network } = this;
    const when = state.layer.is_over_time ? capital(moment(network.times[state.frame])) : "The whole run";
    byId("layer").selectedIndex = network.layers.indexOf(state.layer);
    byId("time").value = state.frame;
    byId("time").disabled = byId("play").disabled = !state.layer.is_over_time;
    byId("time").setAttribute("aria-valuetext", when);
    byId("moment").textContent = when;
    byId("caption").textContent = state.layer.title + (state.layer.is_over_time ? `: ${when}` : "");
    this.paint();
    drawLegend(state, network);
    this.details.update(state);
  }

  paint() {
    clearTimeout(this.settling);
    this.panes.forEach((pane, side) => pane.element.hidden || pane.paint({ ...this.state, side }));
  }

  // Sizes and labels follow the zoom once the map is at rest.
  settle() {
    clearTimeout(this.settling);
    this.settling = setTimeout(() => this.paint(), SETTLE_MS);
  }

  select(selected, asked = null) {
    this.state.asked = asked;
    this.state.selected = selected;
    this.details.show(this.state);
    this.refresh();
  }

  goTo([noun, at, title, seconds]) {
    const { state, shapes, network } = this;
    state.layer = network.layers.find((layer) => layer.title === title) ?? state.layer;
    if (seconds !== null && network.times.length) state.frame = this.frameAt(seconds);
    this.showPanes();
    const [x, y] = shapes.placeOf(noun, at);
    const distances = shapes.x.map((own, node) => Math.hypot(own - x, shapes.y[node] - y)).sort();
    const ends = noun === "link" ? [shapes.start[at], shapes.end[at]] : [];
    const reach = Math.max(
      distances[NODES_AROUND] ?? Infinity,
      ...ends.map((node) => 1.2 * Math.hypot(shapes.x[node] - x, shapes.y[node] - y)),
    );
    const { clientWidth, clientHeight } = this.panes[0].element;
    if (reach < Infinity) this.look(x, y, (2 * Math.max(reach, 100)) / Math.min(clientWidth, clientHeight));
    else this.showAll();
    this.select({ noun, at }, seconds === null ? null : { seconds, frame: state.frame });
  }

  // Centre the map on a point, with so many of its units to a pixel.
  look(x, y, pixel) {
    const { clientWidth, clientHeight } = this.panes[0].element;
    for (const { ranges } of this.panes) {
      ranges[0].setv({ start: x - (pixel * clientWidth) / 2, end: x + (pixel * clientWidth) / 2 });
      ranges[1].setv({ start: y - (pixel * clientHeight) / 2, end: y + (pixel * clientHeight) / 2 });
    }
    this.settle();
    this.size = [clientWidth, clientHeight];
  }

  get middle() {
    return this.ranges.map(({ start, end }) => (start + end) / 2);
  }

  get pixel() {
    return (this.ranges[0].end - this.ranges[0].start) / this.size[0];
  }

  showAll() {
    const { x, y, pathX, pathY } = this.shapes;
    const [[left, right], [bottom, top]] = [span([x, pathX]), span([y, pathY])];
    const { clientWidth, clientHeight } = this.panes[0].element;
    const pixel = Math.max((right - left) / (clientWidth - 50), (top - bottom) / (clientHeight - 60), 1);
    this.look((left + right) / 2, (bottom + top) / 2, pixel);
    this.whole = [...this.middle, this.pixel].join();
  }

  // A pane of another size keeps the scale equal both ways, and goes on showing all if it did.
  keepShape() {
    const { clientWidth, clientHeight } = this.panes[0].element;
    if (!this.size || !clientHeight || matchMedia("print").matches) return;
    if (clientWidth === this.size[0] && clientHeight === this.size[1]) return;
    if (this.whole === [...this.middle, this.pixel].join()) this.showAll();
    else this.look(...this.middle, this.pixel);
  }

  zoom(factor) {
    this.look(...this.middle, this.zoomed(factor));
  }

  zoomed(factor) {
    return clamp(this.pixel / factor, LEAST_PIXEL, MOST_PIXEL);
  }

  // What was under one point of the screen goes under another.
  follow(pane, from, to, factor) {
    const { left, top, width, height } = pane.element.getBoundingClientRect();
    const [[x, y], old, pixel] = [this.middle, this.pixel, this.zoomed(factor)];
    const shift = (axis, middle) => (from[axis] - middle) * old - (to[axis] - middle) * pixel;
    this.look(x + shift(0, left + width / 2), y - shift(1, top + height / 2), pixel);
  }

  watchControls() {
    const { state, network } = this;
    byId("layer").append(...network.layers.map(({ title }) => make("option", {}, title)));
    byId("layer").addEventListener("change", (event) => {
      state.layer = network.layers[event.target.selectedIndex];
      this.showPanes();
      this.select(state.selected);
    });
    byId("clock").hidden = network.times.length < 2;
    byId("time").max = network.times.length - 1;
    byId("time").addEventListener("input", (event) => {
      state.frame = event.target.valueAsNumber;
      this.refresh();
    });
    byId("play").addEventListener("click", () => this.play(!this.playing));
    byId("zoom-in").addEventListener("click", () => this.zoom(1.8));
    byId("zoom-out").addEventListener("click", () => this.zoom(1 / 1.8));
    byId("zoom-all").addEventListener("click", () => this.showAll());
  }

  play(isOn) {
    const { state, network } = this;
    clearInterval(this.playing);
    byId("play").textContent = isOn ? "■" : "▶";
    byId("play").setAttribute("aria-label", isOn ? "Stop" : "Play through the times");
    this.playing =
      isOn &&
      setInterval(() => {
        if (!state.layer.is_over_time) return this.play(false);
        state.frame = (state.frame + 1) % network.times.length;
        this.refresh();
      }, PLAY_MS);
  }

  watchPointer() {
    const { state, network } = this;
    let pressed = [0, 0];
    for (const pane of this.panes) {
      const under = (event) =>
        pane.elementAt(...pointIn(pane.view, event), event.pointerType === "touch" ? 22 : 12);
      const on = (name, listener) => pane.element.addEventListener(name, listener, true);
      on("pointerdown", (event) => (pressed = [event.clientX, event.clientY]));
      on("pointerup", (event) => {
        const isClick = Math.hypot(event.clientX - pressed[0], event.clientY - pressed[1]) < 5;
        if (isClick && event.button === 0) this.select(under(event));
      });
      on("pointerleave", (event) => showTip(event, ""));
      on("pointermove", (event) => {
        const found = event.buttons ? null : under(event);
        const series = network.series.find(
          ({ noun, title, x }) => noun === found?.noun && title === state.layer.series && !x,
        );
        const value =
          series && state.layer.is_over_time ? valueNow(series, network, found.at, state.frame) : "";
        showTip(event, found && [nameOf(network, found), value].filter(Boolean).join(": "));
      });
    }
  }

  watchKeys() {
    const move = (right, up) =>
      this.look(this.middle[0] + 80 * right * this.pixel, this.middle[1] + 80 * up * this.pixel, this.pixel);
    const actions = {
      ArrowLeft: () => move(-1, 0),
      ArrowRight: () => move(1, 0),
      ArrowUp: () => move(0, 1),
      ArrowDown: () => move(0, -1),
      "+": () => this.zoom(1.8),
      "=": () => this.zoom(1.8),
      "-": () => this.zoom(1 / 1.8),
      0: () => this.showAll(),
      Enter: () => this.select(this.panes[0].elementAt(...this.middle, Infinity)),
      Escape: () => this.select(null),
    };
    byId("map").addEventListener("keydown", (event) => {
      if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      actions[event.key]();
    });
  }
}
