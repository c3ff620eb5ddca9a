"""Time from Enter in a cell of the weight grid to the redrawn figures, in Chromium.

Run from the repository's root: python -m benchmarks.grid_edit
"""

from statistics import median

from tests.browser import driver

EDITS = 12

# Resolves on the first frame painted after both the correlation and the figure have changed.
WATCH = """() => {
  const metric = () => document.querySelectorAll('[data-testid=stMetricValue]')[1]?.textContent;
  const figure = () => [...document.querySelectorAll(
    '.js-plotly-plot :is(.choroplethlocation, .textpoint, .point)'
  )].map(node => node.outerHTML.replace(/ d="[^"]*"/, '')).join();
  const before = [metric(), figure()];
  window.redrawn = new Promise((resolve, reject) => document.addEventListener('keydown', () => {
    const start = performance.now();
    const look = () => {
      const done = metric() !== before[0] && figure() && figure() !== before[1];
      requestAnimationFrame(done ? () => resolve(performance.now() - start) : look);
    };
    look();
    setTimeout(() => reject(new Error('nothing was redrawn')), 10000);
  }, {once: true, capture: true}));
}"""


def main() -> None:
    with driver.server() as address, driver.browser(address) as browser:
        browser.visit("weights")
        for tab in ("CV × R plane", "Pull on each area", "Map"):
            browser.press(tab)
            seconds = []
            for edit in range(EDITS):
                # A value not used before, so that no result comes from the cache.
                phi = (0.1, 0.9)[edit % 2] + 0.001 * edit + 0.0001 * len(tab)
                browser.type_in_grid(0, 0, f"{phi:.4f}")
                browser.page.evaluate(WATCH)
                browser.page.keyboard.press("Enter")
                seconds.append(browser.page.evaluate("window.redrawn") / 1000)
                browser.settle()
            print(f"{tab:18} median {median(seconds):.2f} s, slowest {max(seconds):.2f} s")


if __name__ == "__main__":
    main()
