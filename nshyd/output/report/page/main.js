// Fills the page. The findings are there already, as plain HTML.

async function start() {
  const { clock, items, map } = await readDocument();
  startClock = clock;
  Bokeh.logger.set_level("warn");
  const slots = [...document.querySelectorAll(".slot")];
  const charts = items.filter((item) => item.traces);
  items.forEach((item, at) => item.fields && drawTable(item, slots[at]));
  if (map) {
    const explorer = new Explorer(map, charts);
    await explorer.start();
    document.addEventListener("click", (event) => {
      const button = event.target.closest("[data-place]");
      if (!button) return;
      explorer.goTo(JSON.parse(button.dataset.place));
      byId("map-section").scrollIntoView();
      byId("map").focus({ preventScroll: true });
    });
  }
  // All are drawn, seen or not, for printing. The pauses keep the map alive meanwhile.
  for (const [at, item] of items.entries()) {
    if (!item.traces) continue;
    slots[at].classList.toggle("wide", item.is_wide);
    await drawChart(item, slots[at], slots[at].closest(".small") ? 160 : 260);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.ready = "true";
}

start().catch((error) => {
  byId("trouble").hidden = false;
  byId("trouble").textContent =
    `The map, tables and charts could not be shown (${error.message}). They need a browser from 2023 or later.`;
  throw error;
});
