// The panel of the selected element: its values now, a chart, and all else that is known of it.

const SIDE_LOOKS = [
  { kind: "dashed", colour: "#6f6f6f" },
  { kind: "line", colour: "#14599c" },
];

function seriesAt(series, network, at, side) {
  const count = (series.noun === "node" ? network.x : network.start).length;
  const length = series.x ? series.x.length / count : network.times.length;
  const own = (values, first) => {
    const picked = Float64Array.from({ length }, (_, row) => values[(first + row) * count + at]);
    return Object.assign(picked, { decimals: values.decimals });
  };
  return { x: series.x ? own(series.x, 0) : network.times, y: own(series.values, side * length) };
}

const sidesOf = (series) => (series.sides.length ? [...series.sides.keys()] : [0]);

// Such as "20.12 m", or for two runs "20.12 → 19.95 m".
function valueNow(series, network, at, frame) {
  const said = sidesOf(series).map((side) => {
    const { y } = seriesAt(series, network, at, side);
    return series.words.length ? words(series.words[y[frame]] ?? "") : number(y[frame], y.decimals);
  });
  return said.some(Boolean) ? withUnit(said.map((text) => text || "none").join(" → "), series.unit) : "";
}

// Those that the values cross, or else the nearest. A far one would flatten the chart.
function nearRules(rules, traces) {
  const [low, high] = span(traces.map((trace) => trace.y));
  const distances = rules.map(([level]) => Math.max(low - level, level - high, 0));
  return rules.filter((_, at) => distances[at] === Math.min(...distances));
}

function nameOf(network, { noun, at }) {
  return `${capital(words(network.fields[noun].kind.values[at]))} ${network.fields[noun].id.values[at]}`;
}

class Details {
  constructor(network, charts, onClose) {
    Object.assign(this, { network, charts, onClose, drawing: Promise.resolve() });
  }

  show(state) {
    const { network } = this;
    const { selected } = state;
    this.now = make("div", { id: "now" });
    this.holder = make("div");
    if (!selected) {
      byId("details").replaceChildren(
        make(
          "p",
          { class: "note hint" },
          "Click anything on the map for its details. Drag to pan, and scroll or pinch to zoom.",
        ),
      );
      return this.chart(null);
    }
    const close = make(
      "button",
      { type: "button", class: "close", "aria-label": "Close", click: this.onClose },
      "×",
    );
    const facts = Object.entries(network.fields[selected.noun])
      .filter(([name]) => name !== "id" && name !== "kind")
      .map(([, field]) => [field.title, withUnit(cell(field, selected.at), field.unit)]);
    const charts = this.chartsOf(selected);
    const first = Math.max(
      charts.findIndex((chart) => chart.isOwn || chart.title === state.layer.series),
      0,
    );
    const names = charts.map(({ title, unit }) => make("option", {}, unit ? `${title} (${unit})` : title));
    const choice = make(
      "select",
      { "aria-label": "Quantity to chart", change: () => this.chart(charts[choice.selectedIndex]) },
      ...names,
    );
    choice.selectedIndex = first;
    choice.hidden = !charts.length;
    const heading = make("h3", {}, make("span", {}, nameOf(network, selected)), close);
    byId("details").replaceChildren(
      heading,
      this.now,
      choice,
      this.holder,
      make("h4", {}, "Properties and results"),
      this.list(facts),
    );
    this.update(state);
    return this.chart(charts[first]);
  }

  list(facts) {
    return make(
      "dl",
      {},
      ...facts
        .filter(([, text]) => text)
        .flatMap(([label, text]) => [make("dt", {}, label), make("dd", {}, text)]),
    );
  }

  update({ selected, frame, asked }) {
    const { network } = this;
    const own = network.series.filter((series) => series.noun === selected?.noun && !series.x);
    const facts = own.map((series) => [series.title, valueNow(series, network, selected.at, frame)]);
    if (!facts.some(([, text]) => text)) return this.now.replaceChildren();
    this.now.replaceChildren(make("h4", {}, capital(moment(network.times[frame]))), this.list(facts));
    if (asked?.frame === frame && asked.seconds !== network.times[frame]) {
      this.now.append(
        make("p", { class: "note" }, `This is the slider's nearest time to ${moment(asked.seconds)}.`),
      );
    }
  }

  chartsOf({ noun, at }) {
    const own = this.charts.filter(({ place }) => place?.[0] === noun && place[1] === at);
    const found = own.map((chart) => ({ ...chart, title: chart.quantity, isOwn: true }));
    for (const series of this.network.series.filter(
      (series) => series.noun === noun && !series.words.length,
    )) {
      const traces = sidesOf(series).map((side) => ({
        ...SIDE_LOOKS[series.sides.length ? side : 1],
        ...seriesAt(series, this.network, at, side),
        label: series.sides[side] ?? "",
      }));
      if (traces[0].x.length < 2 || traces.every(({ y }) => y.every(Number.isNaN))) continue;
      if (found.some(({ title }) => title === series.title)) continue;
      const rules = (series.ruled?.[at] ?? true) ? nearRules(series.rules, traces) : [];
      found.push({
        title: series.title,
        unit: series.unit,
        x_label: series.x_label,
        traces,
        rules,
        rows: [],
        totals: [],
      });
    }
    return found;
  }

  // One after another, since Bokeh draws in its own time.
  chart(chart) {
    const holder = this.holder;
    this.drawing = this.drawing.then(async () => {
      if (this.view) dropFigure(this.view);
      holder.replaceChildren();
      this.view = chart && holder.isConnected ? await drawChart(chart, holder, 170) : null;
    });
    return this.drawing;
  }
}
