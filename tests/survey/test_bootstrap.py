import numpy as np
import pandas as pd
import pytest

from sae_core import InputError
from sae_core.survey.bootstrap import draw_resamples, resampling_kind
from sae_core.survey.draws import without_replacement
from tests.survey.samples import EXPECTED, ROWS, sample_of

DESIGN = {"stratum": "stratum", "psu": "psu"}
STAGES = DESIGN | {"fpc": "psus", "ssu": "ssu", "ssu_count": "ssus"}
LONELY = ROWS[(ROWS["stratum"] != 1) | (ROWS["psu"] == 1)]


def multipliers(rows, replicates=20_000, seed=1, **keys):
    resamples = draw_resamples(sample_of(rows, **keys), replicates, seed)
    return resamples.multipliers[resamples.unit]


def variance(rows, **keys):
    """Of the linearised mean, so that only the resampling can differ from R's formula."""
    weight = rows["weight"] * rows.get("count", 1)
    score = weight * (rows["y"] - np.average(rows["y"], weights=weight)) / weight.sum()
    drawn = multipliers(rows, **keys)
    assert drawn.min() >= 0
    assert drawn.mean(axis=1) == pytest.approx(1, abs=0.04)
    return (score.to_numpy() @ drawn).var()


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("replacement", DESIGN),
        ("replacement", DESIGN | {"resampling": "pseudo-population"}),
        ("fpc", DESIGN | {"fpc": "psus", "resampling": "rao-wu"}),
        ("fpc", DESIGN | {"fpc": "psus"}),
        ("stages", STAGES),
    ],
)
def test_variance_is_that_of_r_survey(name, keys):
    assert variance(ROWS, **keys) == pytest.approx(EXPECTED[name], rel=0.03)


@pytest.mark.parametrize("kind", ["rao-wu", "pseudo-population"])
@pytest.mark.parametrize("rule", ["adjust", "certainty"])
def test_lonely_strata_follow_r_survey(rule, kind):
    found = variance(LONELY, lonely_psu=rule, resampling=kind, **DESIGN)
    assert found == pytest.approx(EXPECTED[rule], rel=0.04)


@pytest.mark.parametrize("kind", ["rao-wu", "pseudo-population"])
def test_average_widens_the_other_strata_as_far_as_it_can(kind):
    keys = DESIGN | {"lonely_psu": "average", "resampling": kind}
    assert EXPECTED["certainty"] < variance(LONELY, **keys) < EXPECTED["average"] * 1.03
    spread = multipliers(LONELY, **keys).var(axis=1)
    assert spread[LONELY["stratum"] == 5] == pytest.approx(6 / 5, rel=0.05)


def test_a_lonely_stratum_is_refused_on_request():
    with pytest.raises(InputError, match="single PSU to resample: 1"):
        multipliers(LONELY, lonely_psu="fail", **DESIGN)


def test_a_counted_row_is_that_many_units():
    rows = pd.DataFrame({"area": "A", "weight": 2, "y": [0, 1, 5], "count": [30, 10, 1], "N": 82})
    expected = rows["y"].repeat(rows["count"]).var() / 41 * (1 - 41 / 82)
    assert variance(rows, count="count", fpc="N") == pytest.approx(expected, rel=0.04)
    assert resampling_kind(sample_of(rows, count="count", fpc="N").section) == "rao-wu"


def test_certain_psus_vary_within_and_keep_their_groups_apart():
    rows = pd.DataFrame({"area": "A", "weight": 1, "psu": 1, "first": 1, "ssu": range(8)})
    rows = rows.assign(second=0.1, group=["urban"] * 5 + ["rural"] * 3)
    keys = {"psu": "psu", "psu_probability": "first", "ssu": "ssu", "ssu_probability": "second"}
    drawn = multipliers(rows, ssu_group="group", **keys)
    assert drawn.var(axis=1) == pytest.approx(0.9, rel=0.05)
    assert drawn[5:].sum(axis=0) == pytest.approx(3, abs=1e-5)
    assert multipliers(rows, **keys)[5:].sum(axis=0).std() > 1


def test_no_unit_is_drawn_more_often_than_it_has_copies():
    random = np.random.default_rng(1)
    drawn = without_replacement(np.zeros(450, int), np.full(450, 0.5), np.ones(450), 200, random)
    assert set(np.round(drawn - drawn.min()).ravel()) == {0, 1, 2}


@pytest.mark.parametrize("seed", range(5))
def test_unequal_probabilities_keep_the_mean_and_the_sample_size(seed):
    random = np.random.default_rng(seed)
    cell, probability = random.integers(0, 8, 30), random.uniform(0.001, 0.999, 30)
    cell = np.unique(cell, return_inverse=True)[1]
    drawn = without_replacement(cell, probability, np.ones(30), 20_000, random)
    assert drawn.mean(axis=1) == pytest.approx(1, abs=0.03)
    assert np.bincount(cell, drawn[:, 0]) == pytest.approx(np.bincount(cell), abs=1e-4)


def test_the_seed_settles_the_replicates():
    first, again, other = (multipliers(ROWS, 20, seed, **STAGES) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def simulated_ratio(psus, samples):
    """Mean bootstrap variance of a total over its true variance: two stages, by size at first."""
    random = np.random.default_rng(psus)
    size = random.uniform(1, 3, 12)
    chance = psus * size / size.sum()
    values = size[:, None] * (5 + random.normal(0, 0.5, (12, 1)) + random.normal(0, 1, (12, 10)))

    def draw(count):
        order = random.random((count, 12)).argsort(axis=1)
        points = random.random((count, 1, 1)) + np.arange(psus)[:, None]
        psu = np.take_along_axis(order, (chance[order].cumsum(1)[:, None] < points).sum(2), 1)
        ssu = random.random((count, psus, 10)).argsort(axis=2)[..., :3]
        return psu, ssu, values[psu[..., None], ssu] / chance[psu, None] / 0.3

    truth = draw(50_000)[2].sum(axis=(1, 2)).var()
    psu, ssu, parts = draw(samples)
    rows = pd.DataFrame({"stratum": np.repeat(range(samples), psus * 3), "psu": psu.repeat(3)})
    rows = rows.assign(area="A", weight=1, ssu=ssu.ravel(), first=chance[rows["psu"]], ssus=10)
    drawn = multipliers(rows, 100, psu_probability="first", ssu="ssu", ssu_count="ssus", **DESIGN)
    totals = (drawn * parts.reshape(-1, 1)).reshape(samples, -1, 100).sum(axis=1)
    return totals.var(axis=1, ddof=1).mean() / truth


@pytest.mark.parametrize("psus", [2, 6])
def test_variance_is_right_over_samples_from_a_known_population(psus):
    assert simulated_ratio(psus, 3000) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(
    ("columns", "keys", "told"),
    [
        ({"p": 1.5}, {"psu_probability": "p"}, "“p”, rows 2, 3.* at most 1"),
        ({"p": np.linspace(0.1, 0.9, len(ROWS))}, {"psu_probability": "p"}, "two different"),
        ({"ssus": 2}, STAGES, "“ssus”.*less than the units"),
        ({}, STAGES | {"ssu_group": "kind"}, "“kind”.*two different"),
        ({}, {"ssu_count": "ssus"}, "keys psu and ssu"),
    ],
)
def test_bad_stages_are_refused(columns, keys, told):
    with pytest.raises(InputError, match=told):
        multipliers(ROWS.assign(**columns), 5, **DESIGN | keys)


def test_too_many_replicates_are_refused():
    with pytest.raises(InputError, match="at most 20000000 replicates"):
        multipliers(ROWS, 10**9, **DESIGN)
