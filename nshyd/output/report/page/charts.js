// Charts of lines, bands, dots and bars.

const RULE_COLOUR = "#8c1d04";
const TICK_STEPS_H = [1 / 12, 1 / 4, 1 / 2, 1, 2, 3, 6, 12, 24, 48, 96, 168, 336, 720, 2160, 8760];
const BAND_OPACITY = 0.28;

async function drawChart(chart, parent, height) {
  const hasRows = chart.rows.length > 0;
  const [x, y] = hasRows ? barRanges(chart, parent.clientWidth) : lineRanges(chart);
  const figure = newFigure({
    x_range: x,
    y_range: y,
    sizing_mode: "stretch_width",
    height: hasRows ? 48 + chart.rows.length * (chart.rows.length > 16 ? 15 : 26) : height,
    x_axis_label: chart.x_label || (startClock === null ? "Hours from the start" : ""),
    min_border_right: 22,
  });
  styleAxes(figure, chart, parent.clientWidth);
  for (const trace of chart.traces) drawTrace(figure, trace);
  for (const [level, text] of chart.rules) drawRule(figure, level, text);
  if (chart.totals.length) drawTotals(figure, chart);
  const view = await showFigure(figure, parent);
  const holder = view.el.closest(".plot");
  holder.setAttribute("role", "img");
  holder.setAttribute("aria-label", `Chart: ${chart.title}`);
  holder.addEventListener("pointermove", (event) => showTip(event, reading(chart, ...pointIn(view, event))));
  holder.addEventListener("pointerleave", (event) => showTip(event, ""));
  const keys = new Map(chart.traces.filter((trace) => trace.label).map((trace) => [trace.label, trace]));
  if (keys.size > 1) parent.append(make("div", { class: "keys" }, ...[...keys.values()].map(traceKey)));
  return view;
}

function span(arrays) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of arrays) {
    for (const value of values ?? []) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return low <= high ? [low, high] : [0, 1];
}

function lineRanges({ traces, rules, from_zero }) {
  const [first, last] = span(traces.map((trace) => trace.x));
  const levels = [rules.map(([level]) => level), from_zero ? [0] : []];
  const [low, high] = span([...traces.flatMap((trace) => [trace.y, trace.other]), ...levels]);
  const margin = 0.07 * (high - low || Math.abs(high) || 1);
  const top = high + margin * (rules.length ? 2 : 1); // for a rule's label
  return [
    first < last ? [first, last] : [first - 1, last + 1],
    [low - margin * (from_zero && !low ? 0.2 : 1), top],
  ];
}

function barRanges({ traces, rows, totals }, width) {
  const [low, high] = span(traces.flatMap((trace) => [trace.x, trace.other]));
  const room = Math.min((7.5 * Math.max(0, ...totals.map((text) => text.length))) / (0.55 * width), 1);
  return [
    [low, high + room * (high - low) || 1],
    [rows.length - 0.5, -0.5],
  ];
}

// Bokeh would read some labels as mathematics, but never those that a formatter gives.
function setTicks(axis, ticks, label) {
  axis.ticker = new Bokeh.FixedTicker({ ticks });
  axis.formatter.doFormat = (shown) => shown.map(label);
}

function styleAxes(figure, chart, width) {
  const [across, up, hasRows] = [figure.xaxes[0], figure.yaxes[0], chart.rows.length > 0];
  for (const axis of [across, up]) {
    axis.setv({
      ...prefixed("major_label_", FONT),
      ...prefixed("axis_label_", FONT),
      axis_label_text_font_style: "normal",
    });
    axis.setv({
      minor_tick_line_color: null,
      major_tick_line_color: "#98a4af",
      axis_line_color: "#98a4af",
      major_tick_in: 0,
    });
    axis.formatter.doFormat = (ticks) =>
      ticks.map((tick) => (tick + 0).toLocaleString("en", { maximumSignificantDigits: 7 }));
    axis.ticker.desired_num_ticks = 4;
  }
  if (hasRows) {
    const most = Math.floor(width / 19);
    const short = (name) => (name.length > most ? `${name.slice(0, 4)}…${name.slice(5 - most)}` : name);
    setTicks(up, [...chart.rows.keys()], (row) => short(chart.rows[row]));
  }
  if (!chart.x_label) setTimeTicks(across, figure.x_range, Math.max(2, (width - (hasRows ? 150 : 60)) / 52));
  figure.xgrids[0].setv({ ticker: across.ticker, grid_line_color: "#edf0f3" });
  figure.ygrids[0].grid_line_color = hasRows ? null : "#edf0f3";
}

// Ticks fall on round clock times, and each midnight is named for its day.
function setTimeTicks(axis, { start, end }, most) {
  const step = 3600 * (TICK_STEPS_H.find((hours) => (end - start) / 3600 / hours <= most) ?? 87600);
  const clock = (startClock ?? 0) % DAY_S;
  const ticks = [];
  for (let at = Math.ceil((start + clock) / step) * step; at <= end + clock; at += step)
    ticks.push(at - clock);
  setTicks(axis, ticks, (seconds) => {
    const at = Math.round(seconds + clock);
    if (startClock === null) return step % 3600 ? elapsed(at) : String(at / 3600);
    return at % DAY_S ? timeOfDay(at) : `Day ${at / DAY_S + 1}`;
  });
}

function drawTrace(figure, trace) {
  const { kind, colour } = trace;
  const [x, y, other] = [trace.x, trace.y, trace.other].map((values) => Array.from(values ?? [])); // as Bokeh needs
  const line = { x, y, line_color: colour, line_width: 1.8, line_join: "round" };
  if (kind === "band") drawBand(figure, x, y, other, colour);
  else if (kind === "bars")
    figure.hbar({ y, left: x, right: other, height: 0.68, fill_color: colour, line_color: null });
  else if (kind === "dots")
    figure.scatter({ x, y, size: x.length > 150 ? 2.5 : 5, fill_color: colour, line_color: null });
  else if (x.length === 1) figure.scatter({ x, y, size: 7, color: colour });
  else figure.line({ ...line, line_dash: kind === "dashed" ? [5, 3] : [] });
}

// A piece for each stretch that has values.
function drawBand(figure, x, low, high, colour) {
  for (let first = 0, last = 0; first < x.length; first = ++last) {
    while (last < x.length && !Number.isNaN(low[last] + high[last])) last++;
    const [own, y1, y2] = [x, low, high].map((values) => values.slice(first, last));
    if (own.length) figure.varea({ x: own, y1, y2, fill_color: colour, fill_alpha: BAND_OPACITY });
  }
}

function drawText(figure, x, y, text, look) {
  const source = new Bokeh.ColumnDataSource({ data: { x, y, text } });
  figure.text({ x: column("x"), y: column("y"), text: column("text"), source, ...FONT, ...look });
}

function drawRule(figure, level, text) {
  const { start, end } = figure.x_range;
  figure.line({ x: [start, end], y: [level, level], line_color: RULE_COLOUR, line_dash: [2, 3] });
  const look = {
    ...BACKED,
    text_align: "right",
    text_color: RULE_COLOUR,
    text_font_size: "11px",
    x_offset: -2,
    y_offset: -2,
  };
  drawText(figure, [end], [level], [text], look);
}

function drawTotals(figure, { traces, rows, totals }) {
  const ends = rows.map(() => 0);
  for (const { y, other } of traces)
    y.forEach((row, at) => (ends[row] = Math.max(ends[row], other[at] || 0)));
  drawText(figure, ends, [...rows.keys()], totals, { text_baseline: "middle", x_offset: 5 });
}

function traceKey({ kind, label, colour }) {
  const looks = {
    dots: { marker: "circle" },
    bars: { width: 11 },
    band: { width: 11, opacity: BAND_OPACITY },
    dashed: { width: 2, isDashed: true },
  };
  return make("span", {}, swatch({ colour, ...(looks[kind] ?? { width: 2 }) }), make("bdi", {}, label));
}

// What the pointer is over, in words.
function reading(chart, x, y) {
  const across = (trace, at) => (chart.x_label ? number(trace.x[at], trace.x.decimals) : moment(trace.x[at]));
  if (chart.rows.length) {
    const row = Math.round(y);
    for (const trace of chart.traces) {
      const at = trace.y.findIndex((own, at) => own === row && trace.x[at] <= x && x <= trace.other[at]);
      if (at < 0) continue;
      const size = withUnit(number(trace.other[at] - trace.x[at], trace.other.decimals), chart.unit);
      const said = chart.x_label ? size : `${moment(trace.x[at])} to ${moment(trace.other[at])}`;
      return `${chart.rows[row]}\n${[trace.label, said].filter(Boolean).join(": ")}`;
    }
    return "";
  }
  const lines = [];
  for (const trace of chart.traces.filter((trace) => trace.x.length)) {
    const at = trace.x.reduce(
      (best, own, at) => (Math.abs(own - x) < Math.abs(trace.x[best] - x) ? at : best),
      0,
    );
    const values = [trace.y, trace.other].filter(Boolean).map((own) => number(own[at], own.decimals));
    const said = withUnit(values.filter(Boolean).join(" to "), chart.unit) || "no value";
    const where = chart.x_label ? `${chart.x_label}: ${across(trace, at)}` : capital(across(trace, at));
    if (!lines.includes(where)) lines.push(where);
    lines.push(trace.label ? `${trace.label}: ${said}` : said);
  }
  return lines.join("\n");
}
