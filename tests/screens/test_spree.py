"""From uploaded tables to each SPREE method's estimates, on screen."""

import numpy as np
import pandas as pd
import pytest

from sae_core.study.run import run

AREAS = [f"D{number}" for number in range(8)]


@pytest.fixture
def uploaded(dashboard):
    rng = np.random.default_rng(4)
    keys = [AREAS, ["F", "M"], ["young", "old"], ["employed", "inactive", "unemployed"]]
    cells = pd.MultiIndex.from_product(keys, names=["district", "sex", "age", "status"])
    census = cells.to_frame(index=False).assign(people=rng.integers(200, 2000, len(cells)))
    survey = census.sample(1500, replace=True, weights="people", random_state=1)
    tables = {
        "survey": survey.drop(columns="people").assign(weight=80),
        "census": census,
        "population": pd.DataFrame({"district": ["Total"], "population": [120000]}),
    }
    dashboard.open("data")
    dashboard.set("source", "survey")
    for key, table in tables.items():
        dashboard.set("data-tab", "source" if key == "survey" else key)
        dashboard.upload(f"upload-{key}", f"synthetic_{key}.csv", table.to_csv(index=False))
    dashboard.set("population:split", "fixed")
    dashboard.set("data-tab", "indicators")
    for field, value in {"column": "status", "kind": "categories"}.items():
        dashboard.set(f"indicator-{field}:{dashboard.session.revision}", value)
    return dashboard


def test_the_labour_force_models_are_set_up_from_presets_and_margins(uploaded):
    uploaded.set(f"indicator-by:{uploaded.session.revision}", ["sex", "age"])
    uploaded.click("indicator-save")
    uploaded.open("methods")
    uploaded.click("add-post-stratified")
    uploaded.click("add-spree")
    uploaded.set("method:spree:preset", "b")
    uploaded.set("method:spree:preserve", ["area × sex"])
    method = uploaded.study.method[-1]
    assert method.update == (("sex", "age"), ("area",))
    assert method.preserve == (("area", "sex"),)
    uploaded.set("method:spree:structure", "none")
    assert not uploaded.app.error
    uploaded.open("precision")
    counts = uploaded.set("precision-tab", "counts").dataframe[0].value
    assert (counts.loc[counts["Method"] == "spree", "Count"] > 0).sum() == len(AREAS)


def test_each_area_by_category_method_adds_up_to_the_projection(uploaded):
    uploaded.click("indicator-save")
    uploaded.open("methods")
    for kind in ("spree", "gspree", "mspree"):
        uploaded.click(f"add-{kind}")
    uploaded.set("method:mspree:fitting", "iwls")
    assert not uploaded.app.error
    totals = run(uploaded.study).counts.query("level == 'area'").groupby("method")["count"].sum()
    assert totals[["spree", "gspree", "mspree"]].tolist() == pytest.approx([120000] * 3)
