// What the map and the charts share: Bokeh's figures, their samples for legends, and their copies for printing.

const FONT = {
  text_font: "system-ui, Segoe UI, Helvetica, Arial, sans-serif",
  text_font_size: "12px",
  text_color: "#55626f",
};
const BACKED = { background_fill_color: "white", background_fill_alpha: 0.75 };
// Bokeh's name for each, its outline in a legend, and any turn.
const MARKERS = {
  circle: ["circle", "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0"],
  down: ["inverted_triangle", "M-6 -4.5H6L0 6Z"],
  up: ["triangle", "M-6 4.5H6L0 -6Z"],
  right: ["triangle", "M-4.5 -6V6L6 0Z", -Math.PI / 2],
  square: ["square", "M-4.5 -4.5h9v9h-9Z"],
  diamond: ["diamond", "M0 -6.5L4.5 0L0 6.5L-4.5 0Z"],
  cross: ["x", "M-5 -4L-4 -5L5 4L4 5ZM4 -5L5 -4L-4 5L-5 4Z"],
  plus: ["plus", "M-6 -2h4v-4h4v4h4v4h-4v4h-4v-4h-4Z"],
  star: ["star", "M0 -6.5L1.6 -2H6.2L2.5 0.9L3.8 5.4L0 2.7L-3.8 5.4L-2.5 0.9L-6.2 -2H-1.6Z"],
};
const views = new Set();

const prefixed = (prefix, look) =>
  Object.fromEntries(Object.entries(look).map(([key, value]) => [prefix + key, value]));
const shaped = (marker) => ({ marker: MARKERS[marker][0], angle: MARKERS[marker][2] ?? 0 });
const column = (field) => ({ field });

function newFigure(options) {
  // Without `lod_threshold: null`, Bokeh leaves most points out while the map moves.
  const plain = { tools: [], toolbar_location: null, outline_line_color: null, lod_threshold: null };
  return Bokeh.Plotting.figure({ ...plain, context_menu: null, ...options });
}

async function showFigure(figure, parent) {
  const holder = make("div", { class: "plot" });
  parent.append(holder);
  const view = await Bokeh.Plotting.show(figure, holder);
  views.add(view);
  return view;
}

function dropFigure(view) {
  views.delete(view);
  view.remove();
}

// A pointer's place in a figure's own coordinates.
function pointIn(view, event) {
  const box = view.el.getBoundingClientRect();
  return [
    view.frame.x_scale.invert(event.clientX - box.left),
    view.frame.y_scale.invert(event.clientY - box.top),
  ];
}

function swatch({ colour, marker = null, width = 0, isDashed = false, outline = "none", opacity = 1 }) {
  const parts = [];
  const line = { d: "M-13 0H13", stroke: colour, "stroke-width": width, opacity };
  if (width) parts.push(make("path", { ...line, "stroke-dasharray": isDashed ? "4 3" : null }));
  if (marker) parts.push(make("path", { d: MARKERS[marker][1], fill: colour, stroke: outline }));
  return make("svg", { class: "swatch", viewBox: "-13 -7.5 26 15", "aria-hidden": "true" }, ...parts);
}

// A canvas cannot be laid out again in time for the printer, so each figure leaves a picture that scales.
addEventListener("beforeprint", () => {
  for (const folded of document.querySelectorAll("details")) folded.open = true;
  for (const old of document.querySelectorAll(".copy")) old.remove();
  for (const view of views) {
    const holder = view.el.closest(".plot");
    if (!holder?.offsetWidth) continue;
    const copy = view.export("png").canvas;
    copy.className = "copy";
    copy.removeAttribute("style");
    holder.after(copy);
  }
});
