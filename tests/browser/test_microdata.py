import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.screens.households import as_csv, households, weighted_share


def test_from_an_upload_of_microdata_to_a_comparison_of_methods(browser, tmp_path):
    page, file = browser.page, tmp_path / "synthetic.csv"
    file.write_bytes(as_csv(households()))
    share = weighted_share(households(), "A4")
    browser.visit()
    browser.press("Upload microdata")
    expect(page.get_by_text("Your survey's records")).to_be_visible()
    browser.upload(file)
    browser.press("Build an indicator")
    browser.pick("Column", "A4")
    browser.pick("Answers that count", "1 (")
    browser.press("Treat as missing")
    browser.press("Add the indicator")
    expect(page.get_by_text(f"{share:.1%} overall")).to_be_visible()

    page.get_by_text("Compare the methods").click()
    expect(page.get_by_test_id("stTable")).to_contain_text("composite")
    browser.press("Totals")
    with page.expect_download() as download:
        browser.press("Download table")
    totals = pd.read_csv(download.value.path())
    assert len(totals) == 3
    assert totals["Estimate (%)"][0] == pytest.approx(100 * share)
