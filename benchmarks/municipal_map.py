"""Time from a click on Maps to the redrawn map of all Brazil's municipalities, in Chromium.

Run from the repository's root: python -m benchmarks.municipal_map
"""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.municipal_study import write_study
from tests.browser import driver

ROUNDS = 3
POLYGONS = 5564

# Resolves on the first frame painted after the map has its new title and all its polygons.
WATCH = """([title, polygons]) => {
  window.redrawn = new Promise((resolve, reject) => document.addEventListener('click', () => {
    const start = performance.now();
    const look = () => {
      const plot = document.querySelector('.js-plotly-plot');
      const done = plot?.querySelector('.gtitle')?.textContent.startsWith(title)
        && plot.querySelectorAll('.choroplethlocation[d]').length >= polygons;
      requestAnimationFrame(done ? () => resolve(performance.now() - start) : look);
    };
    look();
    setTimeout(() => reject(new Error('nothing was redrawn')), 30000);
  }, {once: true, capture: true}));
}"""


def main() -> None:
    with (
        TemporaryDirectory() as folder,
        driver.server(str(write_study(Path(folder)))) as address,
        driver.browser(address) as browser,
    ):
        browser.visit("maps")
        browser.areas.first.wait_for(state="attached")
        seconds = []
        for tab in ("Root-MSE", "CV", "Grade", "Estimate") * ROUNDS:
            browser.page.evaluate(WATCH, [tab, POLYGONS])
            browser.page.get_by_test_id("stButtonGroup").get_by_text(tab, exact=True).click()
            seconds.append(browser.page.evaluate("window.redrawn") / 1000)
            browser.settle()
        print(f"National map: median {median(seconds):.2f} s, slowest {max(seconds):.2f} s")


if __name__ == "__main__":
    main()
