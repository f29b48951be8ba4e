// Tables that sort by any column. Sorting takes in every row, though only the first are shown.

const FIRST_ROWS = 10;
const MORE_ROWS = 50;
const collator = new Intl.Collator("en", { numeric: true });

function placeButton(place, text) {
  return make(
    "button",
    { type: "button", class: "place", "data-place": JSON.stringify(place) },
    make("bdi", {}, text),
  );
}

function drawTable({ title, fields, places, failing }, parent) {
  const order = [...fields[0].values.keys()];
  const isText = (field) => ["text", "word"].includes(field.form);
  const isNumber = (field) => ["number", "count", "figure"].includes(field.form);
  let shown = order.length <= FIRST_ROWS + 5 ? order.length : FIRST_ROWS;

  const headings = fields.map((field) => {
    const unit = field.unit ? [" ", make("span", { class: "unit" }, `(${field.unit})`)] : [];
    const button = make(
      "button",
      { type: "button", click: () => sort(field, heading) },
      field.title,
      ...unit,
    );
    const heading = make("th", { scope: "col", class: isNumber(field) ? "number" : null }, button);
    return heading;
  });
  const body = make("tbody");
  const status = make("span", { role: "status" });
  const more = make("button", { type: "button", click: () => fill(shown + MORE_ROWS) }, "Show more");
  const table = make("table", { "aria-label": title }, make("thead", {}, make("tr", {}, ...headings)), body);
  parent.append(make("div", { class: "scroller" }, table));
  if (shown < order.length) parent.append(make("div", { class: "more" }, more, status));
  fill(shown);

  function fill(count) {
    shown = Math.min(count, order.length);
    body.replaceChildren(...order.slice(0, shown).map(rowOf));
    status.textContent = `${number(shown)} of ${number(order.length)} rows`;
    more.hidden = shown === order.length;
  }

  function rowOf(row) {
    const cells = fields.map((field, at) => {
      const text = cell(field, row);
      const kind = isNumber(field) ? "number" : at && text.length > 40 ? "long" : null;
      return make("td", { class: kind }, !at && places[row] ? placeButton(places[row], text) : text);
    });
    return make("tr", { class: failing?.[row] ? "failing" : null }, ...cells);
  }

  // Blanks go last either way, and ties keep the worst first.
  function sort(field, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const each of headings) each.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const values =
      field.form === "figure"
        ? field.values.map((text) => parseFloat(text.replaceAll(",", "")))
        : field.values;
    const isBlank = (row) => values[row] === "" || Number.isNaN(values[row]);
    const compare = isText(field) ? collator.compare : (first, second) => first - second;
    order.sort((a, b) => isBlank(a) - isBlank(b) || sign * compare(values[a], values[b]) || a - b);
    fill(shown);
  }
}
