"""Draw the pictures in docs/pictures again, from the example town. That of the report needs Chromium.

python benchmarks/pictures.py
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[1]
FIT = "--observed data/town-loggers.csv --fit roughness,demand --groups diameter,pattern"
COMMANDS = {"map.png": ["run", "--plot"], "cpu.png": ["compare"], "overlays.png": ["calibrate", *FIT.split()]}
COMMANDS["report.png"] = ["run", "--report"]


def main() -> None:
    for name, command in COMMANDS.items():
        with TemporaryDirectory() as folder:
            line = [sys.executable, "-m", "nshyd", *command, "data/town.inp", "--quiet", "--out", folder]
            subprocess.run(line, cwd=ROOT, check=True)
            if name == "report.png":
                screenshot(Path(folder, "report.html"), Path(folder, name))
            with Image.open(Path(folder, name)) as picture:  # a palette makes the file much smaller
                small = picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
            small.save(ROOT / "docs" / "pictures" / name, optimize=True)


def screenshot(report: Path, picture: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 740})
        page.goto(report.as_uri())
        page.wait_for_selector("body[data-ready]")
        page.locator(".findings .place").first.click()
        page.click("#zoom-all")
        page.wait_for_timeout(1000)
        height = page.evaluate("document.querySelector('#section-1').offsetTop")
        page.screenshot(path=picture, full_page=True, clip={"x": 0, "y": 0, "width": 1280, "height": height})


if __name__ == "__main__":
    main()
