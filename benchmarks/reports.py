"""The size of reports, and how quickly a browser shows them: that table of docs/performance.md."""

import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import pages

import nshyd

HEADERS = "Links", "Times shown", "MB", "Write, s", "Over `plot`", "Open, s", "Slider, ms", "Pan, ms"
# Each step waits until the browser has painted it.
STEPS = """async (kind) => {
  const [slider, map, spent] = [document.getElementById("time"), document.getElementById("map"), []];
  const frame = () => new Promise(requestAnimationFrame);
  for (let step = 0; step < 20; step++) {
    const start = performance.now();
    if (kind === "slider") Object.assign(slider, { value: step }).dispatchEvent(new Event("input"));
    else map.dispatchEvent(new KeyboardEvent("keydown", { key: step % 2 ? "ArrowLeft" : "ArrowRight" }));
    await frame();
    await frame();
    spent.push(performance.now() - start);
  }
  return spent;
}"""


def table(files: Sequence[Path]) -> str:
    from playwright.sync_api import sync_playwright

    rows = []
    with sync_playwright() as playwright, TemporaryDirectory() as scratch:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for file in files:
            folder = Path(scratch, file.stem)
            _timed("run", file, "--out", folder)
            write_s, plot_s = (min(_timed(name, folder) for _ in range(2)) for name in ("report", "plot"))
            path, page = folder / "report.html", browser.new_page(viewport={"width": 1360, "height": 900})
            start = perf_counter()
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-ready]")
            open_s, times = perf_counter() - start, int(page.get_attribute("#time", "max") or 0) + 1
            page.locator("#map").scroll_into_view_if_needed()
            steps = [f"{median(page.evaluate(STEPS, kind)):.0f}" for kind in ("slider", "pan")]
            sizes = f"{len(nshyd.read(file).link_ids):,}", str(times), f"{path.stat().st_size / 1e6:.1f}"
            spent = f"{write_s:.1f}", f"{write_s / plot_s:.2f}×", f"{open_s:.1f}"
            rows.append([file.stem, *sizes, *spent, *steps])
            page.close()
    return pages.markdown(rows, HEADERS)


def _timed(*words: str | Path) -> float:
    start = perf_counter()
    subprocess.run([sys.executable, "-m", "nshyd", *words, "--quiet"], check=True, capture_output=True)
    return perf_counter() - start
