"""Awkward designs, weights, margins and indicators."""

import numpy as np
import pandas as pd
import pytest

from sae_core import InputError
from tests.survey.surveys import MEAN, households, run, said


def by_area(results):
    return results.estimates.set_index("area")


def with_margins(rows, **totals):
    tables = {
        f"{key}.csv": pd.DataFrame({key: list(cells), "n": list(cells.values())})
        for key, cells in totals.items()
    }
    margins = [{"file": f"{key}.csv", "by": [key], "total": "n"} for key in totals]
    total = {"name": "y", "kind": "total", "column": "y"}
    return run(rows, tables=tables, margin=margins, indicators=[total])


@pytest.mark.parametrize("rule", ["adjust", "average", "certainty"])
def test_a_lonely_stratum_is_named(rule):
    rows = households().assign(stratum=lambda rows: rows["stratum"].mask(rows["psu"] == 0, 77))
    results = run(rows, survey={"lonely_psu": rule})
    assert "77 (2020)" in said(results, "lonely-psu")
    assert by_area(results).loc["a", "mse"] > 0
    with pytest.raises(InputError, match="77"):
        run(rows, survey={"lonely_psu": "fail"})


@pytest.mark.parametrize("kind", ["mean", "total", "gini"])
def test_one_psu_one_respondent_or_like_answers_give_no_mse(kind):
    rows = households().assign(y=lambda rows: rows["y"] + rows.index % 3 + 0.1)
    rows.loc[rows["psu"] == 0, "area"] = "one-psu"
    rows.loc[7, "area"] = "one-respondent"
    rows.loc[rows["area"] == "d", "y"] = 0.7
    results = run(rows, indicators=[MEAN | {"kind": kind}])
    table = by_area(results).loc[["one-psu", "one-respondent", "d"]]
    assert table["estimate"].notna().all()
    assert table[["mse", "lower"]].isna().all(axis=None)
    assert (table["quality"] == "").all()
    assert "one-respondent" in said(results, "variance-unusable")


def test_such_an_area_still_gets_a_composite_and_never_full_weight():
    rows = households()
    rows.loc[rows["psu"] == 0, "area"] = "e"
    grid = {"cv_breaks": [], "r_breaks": [], "phi": [[1]], "bootstrap": 50}
    area = by_area(run(rows, methods=[{"kind": "composite"} | grid])).loc["e"]
    assert area["direct_weight"] < 1
    assert area["upper"] - area["lower"] > 2 * area["rmse"] > 0


def test_unusable_weights_and_blank_areas_are_counted_with_their_rows():
    rows = households()
    rows.loc[[0, 1], "weight"] = np.nan
    rows.loc[2, "weight"] = 0
    rows.loc[3, "area"] = None
    results = run(rows)
    assert "(2 in all; row 2, 3)" in said(results, "weight-missing")
    assert "row 4)" in said(results, "weight-zero")
    assert "row 5)" in said(results, "area-blank")
    assert by_area(results).loc[["a", ""], "n"].tolist() == [36, 157]


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("weight", -1, "negative"),
        ("psu", None, "blank"),
        ("fpc", 7, "two different"),
        ("responded", 2, "write 1"),
    ],
)
def test_a_bad_design_value_is_refused_with_its_row(column, value, words):
    rows = households().assign(fpc=50, responded=1)
    rows.loc[10, column] = value
    with pytest.raises(InputError, match=f"survey.csv.*{column}.*rows 12: .*{words}"):
        run(rows)


def test_a_sampling_fraction_is_not_taken_for_a_count_of_psus():
    with pytest.raises(InputError, match="not a sampling fraction"):
        run(households().assign(fpc=0.1))


def test_survey_areas_and_listed_areas_that_the_other_lacks_go_on():
    areas = {"areas.csv": pd.DataFrame({"area": ["A", "b", "c", "z"]})}
    results = run(
        households().drop(columns="region"),
        tables=areas,
        areas={"file": "areas.csv", "area": "area"},
    )
    table = by_area(results)
    assert table.loc[["A", "d"], "estimate"].notna().all()
    assert np.isnan(table.loc["z", "estimate"])
    assert "d" in said(results, "area-unlisted")


def test_margins_that_differ_by_rounding_are_rescaled_and_a_larger_gap_refused():
    rows, regions = households().assign(y=1.0), {"north": 900, "south": 1101}
    results = with_margins(rows, sex={"F": 1100, "M": 900, "Total": 2000}, region=regions)
    assert "2,001" in said(results, "margins-rescaled")
    assert by_area(results).loc["north", "estimate"] == pytest.approx(900 * 2000 / 2001)
    with pytest.raises(InputError, match=r"2,001.*2,400"):
        with_margins(rows, sex={"F": 1100, "M": 1300}, region=regions)


def test_margin_cells_without_sample_or_without_total_are_refused():
    with pytest.raises(InputError, match="sex = other"):
        with_margins(households(), sex={"F": 1100, "M": 900, "other": 5})
    with pytest.raises(InputError, match="no total for sex = M"):
        with_margins(households(), sex={"F": 1100})


def test_an_area_with_no_population_counts_for_nothing():
    results = with_margins(households().assign(y=1.0), area={"a": 0, "b": 10, "c": 20, "d": 30})
    assert by_area(results).loc[["north", ""], "estimate"].tolist() == pytest.approx([10, 60])


def test_margins_that_contradict_each_other_are_refused():
    with pytest.raises(InputError, match="no weights meet"):
        with_margins(households(), area=dict.fromkeys("abcd", 10), region={"north": 5, "south": 35})


def test_codes_for_no_answer_and_misspelt_values_are_pointed_out():
    rows = households()
    rows.loc[:5, "y"] = 98
    share = {"name": "women", "kind": "share", "column": "sex", "values": ["female"]}
    results = run(rows, indicators=[MEAN, share])
    assert "98" in said(results, "missing-codes-suspected")
    assert "female" in said(results, "value-absent")
    assert not run(rows, indicators=[MEAN | {"missing": [98]}]).problems


def test_a_total_row_among_counted_cells_is_refused():
    cells = pd.DataFrame({"area": ["a", "a", "Total"], "y": [0, 1, 1], "count": [5, 6, 11]})
    with pytest.raises(InputError, match="rows 4: this is a total"):
        run(cells)


@pytest.mark.parametrize(
    ("derived", "expected"),
    [
        ({"kind": "any", "columns": ["q1", "q2"], "values": [1]}, {"0": 1, "1": 3}),
        ({"kind": "count", "columns": ["q1", "q2"], "values": [1]}, {"0": 1, "1": 1, "2": 1}),
        (
            {"kind": "bands", "columns": ["age"], "breaks": [15, 30]},
            {"<15": 1, "15-<30": 2, "30+": 1},
        ),
        (
            {"kind": "recode", "columns": ["q1"], "values": [1], "labels": ["yes"]},
            {"yes": 3, "2": 2},
        ),
    ],
)
def test_derived_columns(derived, expected):
    rows = pd.DataFrame(
        {"area": "a", "q1": [1, 1, 2, 1, 2], "q2": [1, 2, 2, 98, 98], "age": [14, 15, 29, 30, 98]}
    )
    indicator = {"name": "new", "kind": "categories", "column": "new"}
    table = run(
        rows, derived=[{"name": "new", "missing": [98]} | derived], indicators=[indicator]
    ).estimates
    table = table[table["level"] == "area"]
    assert dict(
        zip(table["category"], table["estimate"] * table["n"], strict=True)
    ) == pytest.approx(expected)


def test_a_total_has_no_composite_and_a_gini_no_benchmark():
    with pytest.raises(InputError, match="no stand-in"):
        run(households(), indicators=[MEAN | {"kind": "total"}], methods=[{"kind": "composite"}])
    with pytest.raises(InputError, match="do not add up"):
        run(
            households(),
            indicators=[MEAN | {"kind": "gini"}],
            methods=[{"kind": "direct", "benchmark_to": "total"}],
        )
