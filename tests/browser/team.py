"""Many users of one server, each in a browser context of their own. A benchmark uses it too."""

from urllib.parse import urlsplit

import psutil

from tests.browser.driver import Browser

_SHOWS = "text => document.querySelector('[data-testid=stMain]')?.textContent.includes(text)"


class Member(Browser):
    """Requests are watched and not intercepted, which would turn off the browser's cache."""

    def __init__(self, first, context=None):
        context = context or first.page.context.browser.new_context(
            viewport={"width": 800, "height": 500}, reduced_motion="reduce"
        )
        self.page, self.address, self.outside = context.new_page(), first.address, first.outside
        self.page.set_default_timeout(120_000)
        self.page.on(
            "request", lambda each: self._is_outside(each.url) and self.outside.append(each.url)
        )

    def arrive(self, screen="data"):
        self.page.goto(f"{self.address}/{screen}", wait_until="commit")

    def hand_in(self, path):
        self.page.locator("input[type=file]").first.set_input_files(path)

    def sees(self, text):
        self.page.wait_for_function(_SHOWS, arg=text, polling=200)

    def become_a_stranger(self):
        """As if this tab were closed and another opened, but with the scripts already loaded."""
        self.page.evaluate("sessionStorage.clear()")
        self.arrive()


def resident_megabytes(address):
    port = str(urlsplit(address).port)
    [server] = [each for each in psutil.Process().children() if each.cmdline()[-1:] == [port]]
    return server.memory_info().rss / 1e6


def write_marked_table(path, mark, estimate, megabytes=0):
    """Synthetic estimates for 100 areas, with a column of notes that brings the file to size."""
    notes = mark + "." * (megabytes * 10_000)
    rows = (f"A{area},{mark},{estimate},1.5,{notes}\n" for area in range(100))
    path.parent.mkdir(exist_ok=True)
    path.write_text("area,indicator,estimate,se,notes\n" + "".join(rows))
    return path
