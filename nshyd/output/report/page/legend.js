// The map's legend, with the number of elements in each class.

function drawLegend({ layer, frame }, network) {
  const sides = layer.sides.length ? [...layer.sides.keys()] : [0];
  const tables = [];
  for (const classed of [layer.nodes, layer.links].filter((each) => each?.bands.length)) {
    const isOfNodes = classed === layer.nodes;
    const counts = sides.map((side) => {
      const own = classed.bands.map(() => 0);
      for (const code of codesAt(layer, classed, side, frame, network)) if (code >= 0) own[code]++;
      return own;
    });
    const isTwin = (other) => other?.title === classed.title && other.bands.length === classed.bands.length;
    if (!isOfNodes && isTwin(layer.nodes) && layer.nodes.codes.some((code) => code >= 0) && layer.spreads)
      continue;
    if (counts.flat().every((count) => !count)) continue;
    const rows = classed.bands.map(({ label, colour, marker, weight, is_dashed }, code) => {
      const sample = isOfNodes ? { marker } : { width: Math.min(2.2 * weight, 8), isDashed: is_dashed };
      const numbers = counts.map((own) => make("td", { class: "number" }, number(own[code])));
      const kind = counts.every((own) => !own[code]) ? "empty" : null;
      return make("tr", { class: kind }, make("td", {}, swatch({ colour, ...sample }), label), ...numbers);
    });
    const counted =
      sides.length > 1 ? layer.sides.map((name) => name.split(":")[0]) : [isOfNodes ? "nodes" : "links"];
    const headings = [
      make("th", {}, classed.title),
      ...counted.map((text) => make("th", { class: "number" }, text)),
    ];
    tables.push(
      make("table", {}, make("thead", {}, make("tr", {}, ...headings)), make("tbody", {}, ...rows)),
    );
  }
  const kinds = new Set([...network.fields.node.kind.values, ...network.fields.link.kind.values]);
  const keys = Object.entries(DEVICES)
    .filter(([kind]) => (kind === "valve" ? [...VALVES].some((valve) => kinds.has(valve)) : kinds.has(kind)))
    .map(([kind, marker]) => make("span", {}, swatch({ colour: "white", marker, outline: "#1c2733" }), kind));
  byId("legend").replaceChildren(...tables, make("div", { class: "keys" }, ...keys.reverse()));
}
