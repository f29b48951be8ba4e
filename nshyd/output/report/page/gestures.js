// Moving the map by hand. Bokeh's tools ignore a drag that begins with a pause, and overshoot in a pinch.

const STILL_SCROLLING_MS = 300;
const WHEEL_PIXELS_TO_DOUBLE = 280;

// `onMove` gets the pane, the point on the screen that was held, where that is now, and the zoom.
function watchGestures(panes, onMove) {
  const held = new Map(); // by pointer, its place
  let heldPane = null;
  let scrolledAt = -Infinity;
  const placeOf = (event) => [event.clientX, event.clientY];
  const isScrolling = () => performance.now() - scrolledAt < STILL_SCROLLING_MS;

  function grip() {
    const [first, second = first] = held.values();
    const middle = [(first[0] + second[0]) / 2, (first[1] + second[1]) / 2];
    return { middle, spread: Math.hypot(first[0] - second[0], first[1] - second[1]) || 1 };
  }

  function press(pane, event) {
    if (event.button !== 0) return;
    heldPane = pane;
    held.set(event.pointerId, placeOf(event));
  }

  function move(event) {
    if (!held.has(event.pointerId)) return;
    const before = grip();
    held.set(event.pointerId, placeOf(event));
    const after = grip();
    onMove(heldPane, before.middle, after.middle, after.spread / before.spread);
  }

  function turn(pane, event) {
    if (isScrolling()) return; // a reader who is on the way down the page must not be caught by the map
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    onMove(pane, placeOf(event), placeOf(event), 2 ** clamp(-pixels / WHEEL_PIXELS_TO_DOUBLE, -1, 1));
  }

  for (const pane of panes) {
    pane.element.addEventListener("pointerdown", (event) => press(pane, event), true);
    pane.element.addEventListener("wheel", (event) => turn(pane, event), { capture: true, passive: false });
  }
  addEventListener("pointermove", move, true);
  for (const name of ["pointerup", "pointercancel"]) {
    addEventListener(name, (event) => held.delete(event.pointerId), true);
  }
  addEventListener("wheel", (event) => {
    if (!event.defaultPrevented) scrolledAt = performance.now();
  });
}
