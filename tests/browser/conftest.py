import os

import pytest

from tests.browser import driver

NO_GPU = "--disable-gpu"
"""A software GPU draws sooner, which the benchmarks want, but costs more in all."""


def require_chromium():
    if driver.find_chromium() is None:
        if os.environ.get("SAE_REQUIRE_BROWSER"):
            pytest.fail("SAE_REQUIRE_BROWSER is set, but no Chromium was found")
        pytest.skip("no Chromium found: install it, or name it in SAE_CHROMIUM")


@pytest.fixture
def browser():
    """A page on a server of its own. Any request that leaves 127.0.0.1 fails the test."""
    require_chromium()
    with driver.server() as address, driver.browser(address, NO_GPU) as browser:
        yield browser
        assert browser.outside == []
