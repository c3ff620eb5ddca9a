"""A whole meeting: upload, grid, decision, report, and a project that reopens."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import sae_core
from sae_core.cli import main
from tests.browser.driver import Browser

SYNTHETIC = """UF;Estimativa (%);CV
Minas Gerais;51,5;3,0
São Paulo;64,0;2,0
Rio de Janeiro;60,2;12,0
Espírito Santo;44,0;45,0
Sudeste;59,0;1,5
"""
REASONS = "Steadier for <b>small</b> states."


def saved(browser, label, path):
    with browser.page.expect_download() as download:
        browser.press(label)
    download.value.save_as(path)
    return path


def shown_on_weights(browser):
    browser.open("Weights")
    return browser.page.get_by_test_id("stMetricValue").first.inner_text()


def test_from_an_upload_to_a_report_and_a_project_with_the_same_numbers(browser, tmp_path):
    page, table = browser.page, tmp_path / "synthetic.csv"
    table.write_text(SYNTHETIC, encoding="cp1252")
    browser.visit("data")
    browser.upload(table)
    expect(page.get_by_text("Ready. Areas: 4.")).to_be_visible()

    before = shown_on_weights(browser)
    browser.type_in_grid(3, 0, "0,25")
    page.keyboard.press("Enter")
    median = page.get_by_test_id("stMetricValue").first
    expect(median).not_to_have_text(before)
    browser.settle()
    edited = median.inner_text()

    browser.open("Decision")
    browser.press("Adopt a method")
    page.get_by_role("textbox", name="Reasons").fill(REASONS)
    field = page.get_by_role("combobox", name="Method")
    field.click()
    page.get_by_role("option", name="composite", exact=True).click()
    browser.settle()
    page.get_by_role("button", name="Record the decision").click()
    expect(page.get_by_text(REASONS).first).to_be_visible()
    page.reload()
    expect(page.get_by_role("button", name="Withdraw")).to_be_visible()

    browser.open("Present")
    expect(page.get_by_text("Adopted method: composite")).to_be_visible()
    page.get_by_text("Leave the presentation").click()
    browser.open("Publish")
    report = saved(browser, "Report (HTML)", tmp_path / "report.html")
    published = saved(browser, "Estimates (CSV)", tmp_path / "published.csv")
    project = saved(browser, "Save the project", tmp_path / "meeting.sae")
    estimates = pd.read_csv(published).set_index("area_name")["estimate"]
    assert estimates["Minas Gerais"] == pytest.approx(0.25 * 0.515 + 0.75 * 0.59)

    page.goto("about:blank")
    page.set_content(report.read_text(encoding="utf-8"))
    expect(page.get_by_text(REASONS).first).to_be_visible()
    expect(page.locator("tr", has_text="Minas Gerais").first).to_contain_text("57.1")
    expect(browser.areas.first).to_be_visible()

    context = page.context.browser.new_context(viewport=page.viewport_size)
    colleague = Browser(context.new_page(), browser.address)
    colleague.visit()
    colleague.press("Open a project")
    colleague.upload(project)
    expect(colleague.page.get_by_text("with its results as they were saved")).to_be_visible()
    assert shown_on_weights(colleague) == edited
    colleague.open("Decision")
    expect(colleague.page.get_by_text(REASONS).first).to_be_visible()
    colleague.open("Publish")
    again = saved(colleague, "Estimates (CSV)", tmp_path / "again.csv")
    assert again.read_bytes() == published.read_bytes()
    assert colleague.outside == []

    assert sae_core.load_study(project).decision.reasons == REASONS
    assert main(["run", str(project), "--out", str(tmp_path / "run")]) == 0
    recomputed = pd.read_csv(tmp_path / "run" / "estimates.csv").query("method == 'composite'")
    assert recomputed["estimate"].tolist() == estimates.tolist()
