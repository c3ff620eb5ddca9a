"""A fresh dashboard server on 127.0.0.1 and a Chromium page on it. The benchmarks use it too."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
# A window's own address bar costs more than the page. The features after those of the bar are the
# ones that Playwright turns off, whose list this replaces.
LIGHT = [
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,InitialWebUI,"
    "MediaRouter,DialMediaRouteProvider,OptimizationHints,Translate,HttpsUpgrades,PaintHolding",
]
GRID_ROW, GRID_HEADER, GRID_LABELS = 32, 35, 88


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("SAE_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def server(*arguments):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "sae_core.cli", "app", *arguments, "--no-browser"]
    process = subprocess.Popen([*command, "--port", str(port)], stdout=subprocess.DEVNULL)
    try:
        for _attempt in range(600):
            assert process.poll() is None, "the server stopped"
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.terminate()
        process.wait(30)


class Browser:
    def __init__(self, page, address):
        self.page, self.address, self.outside = page, address, []
        page.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)
        page.context.route(self._is_outside, self._refuse)
        page.on(
            "websocket", lambda each: self._is_outside(each.url) and self.outside.append(each.url)
        )

    @staticmethod
    def _is_outside(url):
        parts = urlsplit(url)
        return parts.scheme not in ("data", "blob") and parts.hostname != "127.0.0.1"

    def _refuse(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def visit(self, screen=""):
        self.page.goto(f"{self.address}/{screen}")
        self.page.wait_for_selector("h1")
        self.settle()

    def settle(self):
        self.page.wait_for_timeout(400)
        self.page.wait_for_selector("[data-test-script-state=notRunning]")
        self.page.wait_for_timeout(200)
        expect(self.page.get_by_test_id("stException")).to_have_count(0)

    def open(self, title):
        self.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
        self.page.wait_for_selector(f"h1:has-text('{title}')")
        self.settle()

    def press(self, label):
        self.page.get_by_test_id("stMain").locator("button:visible", has_text=label).first.click()
        self.settle()

    def pick(self, label, text):
        """Type in a select box, and take the first option that begins so."""
        field = self.page.get_by_role("combobox", name=label).first
        field.click()
        field.fill(text)
        self.page.get_by_role("option", name=re.compile("^" + re.escape(text))).first.click()
        self.settle()
        self.page.locator("h1").click()

    def upload(self, *paths):
        self.page.locator("input[type=file]").first.set_input_files(paths)
        self.page.wait_for_timeout(500)
        self.settle()

    def type_in_grid(self, row, column, text, columns=4):
        """Open a cell of the grid and type in it; Enter then commits the edit."""
        canvas = self.page.get_by_test_id("data-grid-canvas").first
        box = canvas.bounding_box()
        x = box["x"] + GRID_LABELS + (column + 0.5) * (box["width"] - GRID_LABELS) / columns
        y = box["y"] + GRID_HEADER + (row + 0.5) * GRID_ROW
        self.page.mouse.move(x, y, steps=3)
        field = self.page.locator("#portal textarea")
        for _click in range(6):  # one click selects the cell, the next opens it
            self.page.mouse.click(x, y, delay=30)
            self.page.wait_for_timeout(350)
            if field.count():
                break
        field.fill(text)

    @property
    def areas(self):
        return self.page.locator("path.choroplethlocation")


@contextmanager
def browser(address, *flags):
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=find_chromium(), args=[*QUIET, *LIGHT, *flags]
        )
        try:
            yield Browser(chromium.new_page(viewport={"width": 1366, "height": 768}), address)
        finally:
            chromium.close()
