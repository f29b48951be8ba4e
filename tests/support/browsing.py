"""Open a report in headless Chromium, and read it as a person would."""

import io
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageColor


@contextmanager
def chromium():
    api = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium")):
        pytest.skip("needs the program chromium, as Debian's package of that name has it")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


class Reader:
    """`faults` gathers all that the page logs, throws or asks for."""

    def __init__(self, browser, path, width=1360, height=900):
        self.page, self.faults = browser.new_page(viewport={"width": width, "height": height}), []
        address = Path(path).resolve().as_uri()
        self.page.on("console", lambda message: self.faults.append(message.text))
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("dialog", lambda dialog: self.faults.append(dialog.message))
        self.page.on("request", lambda asked: asked.url == address or self.faults.append(asked.url))
        self.page.goto(address)
        self.page.wait_for_selector("body[data-ready], #trouble:visible", timeout=120_000)

    def text(self, selector):
        return self.page.locator(selector).text_content()

    def facts(self, selector):
        labels, values = (self.page.locator(f"{selector} {tag}").all_text_contents() for tag in ("dt", "dd"))
        return dict(zip(labels, values, strict=True))

    def table(self, title):
        return self.page.get_by_role("table", name=title)

    def rows(self, title):
        """Each by the headings."""
        script = "table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))"
        headings, *rows = self.table(title).evaluate(script)
        return [dict(zip(headings, row, strict=True)) for row in rows]

    def all_rows(self, title):
        more = self.page.locator(".table", has=self.table(title)).get_by_role("button", name="Show more")
        while more.is_visible():
            more.click()
        return self.rows(title)

    def legend(self):
        script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
        rows = self.page.locator("#legend tbody tr").evaluate_all(script)
        return {label: [int(number(each)) for each in counts] for label, *counts in rows}

    def layers(self):
        return self.page.locator("#layer option").all_text_contents()

    def slide(self, frame):
        self.page.locator("#time").fill(str(frame))

    def find(self, text, which=None):
        self.page.fill("#search", text)
        if which:
            self.page.get_by_role("option", name=which, exact=True).click()
        else:
            self.page.press("#search", "Enter")

    def drag(self, x, y, right):
        self.pixels(self.page.locator("#map"))
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.wait_for_timeout(400)  # as a slow hand does
        self.page.mouse.move(x + right, y, steps=25)
        self.page.mouse.up()
        self.pixels(self.page.locator("#map"))

    def selected(self):
        heading = self.page.locator("#details h3 span")
        return heading.text_content() if heading.count() else None

    def pixels(self, locator):
        """Once Bokeh has stopped drawing."""
        shots = [None, locator.screenshot()]
        while shots[-1] != shots[-2]:
            self.page.wait_for_timeout(200)
            shots.append(locator.screenshot())
        return np.array(Image.open(io.BytesIO(shots[-1])).convert("RGB"), int)


def coloured(pixels, colour):
    return np.abs(pixels - ImageColor.getrgb(colour)).max(axis=-1) < 25


def number(text):
    """The first in a text."""
    return float(text.split()[0].replace(",", ""))


def is_rounded(text, value):
    """Whether a text shows a value, to the digits that it has."""
    decimals = len(text.split()[0].partition(".")[2])
    return abs(number(text) - value) <= 0.50001 * 10.0**-decimals
