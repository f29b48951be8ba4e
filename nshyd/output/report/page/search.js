// Finds an element by its ID: exact matches first, then those that begin with the text, then the rest.

const MOST_MATCHES = 8;

function matchesOf(network, text) {
  const wanted = text.trim().toLowerCase();
  const ranked = [[], [], [], []];
  for (const noun of wanted ? ["node", "link"] : []) {
    network.fields[noun].id.values.forEach((id, at) => {
      const where = id.toLowerCase().indexOf(wanted);
      if (where >= 0)
        ranked[id === text.trim() ? 0 : id.length === wanted.length ? 1 : where ? 3 : 2].push({ noun, at });
    });
  }
  // The name of a segment finds its links.
  network.fields.link.segment?.values.forEach((name, at) => {
    if (wanted && name.toLowerCase() === wanted) ranked[1].push({ noun: "link", at });
  });
  return ranked.flat().slice(0, MOST_MATCHES);
}

function startSearch(network, onFound) {
  const [box, list] = [byId("search"), byId("matches")];
  let [matches, active] = [[], 0];

  function show(isOpen) {
    const items = matches.map((match, rank) => {
      const attributes = { id: `match-${rank}`, role: "option", "aria-selected": rank === active };
      // On mousedown, since the list closes as the box loses the focus.
      return make("li", { ...attributes, mousedown: () => choose(match) }, nameOf(network, match));
    });
    list.replaceChildren(...(items.length ? items : [make("li", { role: "status" }, "No ID matches")]));
    list.hidden = !(isOpen && box.value.trim());
    box.setAttribute("aria-expanded", !list.hidden);
    box.setAttribute("aria-activedescendant", items.length && !list.hidden ? `match-${active}` : "");
  }

  function choose(match) {
    show(false);
    onFound(match);
  }

  box.addEventListener("input", () => {
    [matches, active] = [matchesOf(network, box.value), 0];
    show(true);
  });
  box.addEventListener("blur", () => show(false));
  box.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Enter" && matches.length) choose(matches[active]);
    if (!step || !matches.length) return;
    event.preventDefault();
    active = (active + step + matches.length) % matches.length;
    show(true);
  });
}
