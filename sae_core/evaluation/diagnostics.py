"""The statistics by which a fitted model is judged."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial import KDTree

from sae_core.arrays import Floats, Integers, divide
from sae_core.methods.diagnostics import Spread

FEWEST_AREAS = 10
FEWEST_RESIDUALS = 20
NEIGHBOURS = 5
PERMUTATIONS = 999
QUANTILES, EXTREMES = 300, 25
FEWEST_IN_A_POINT = 5


@dataclass(frozen=True)
class Shape:
    """Skewness and excess kurtosis, with the test of D'Agostino and Pearson (1973)."""

    skewness: float
    kurtosis: float
    p: float


@dataclass(frozen=True)
class Line:
    """Direct = intercept + slope × model. `p` tests 0 and 1 together."""

    intercept: float
    slope: float
    slope_se: float
    p: float
    gap: float
    """The mean of model − direct, over the mean size of the direct estimates."""
    gap_p: float


@dataclass(frozen=True)
class Goodness:
    statistic: float
    areas: int
    p: float
    apart: float
    """The share of areas whose two estimates differ at the 5% level."""


@dataclass(frozen=True, eq=False)
class Moran:
    statistic: float
    p: float
    around: Floats
    """Each area's neighbours' mean."""


def shape_of(values: Floats | Spread) -> Shape | None:
    if isinstance(values, Spread):
        return Shape(values.skewness, values.kurtosis, values.p) if np.isfinite(values.p) else None
    values = values[np.isfinite(values)]
    if len(values) < FEWEST_RESIDUALS or _constant(values):
        return None
    p = stats.normaltest(values).pvalue
    return Shape(float(stats.skew(values)), float(stats.kurtosis(values)), float(p))


def normal_quantiles(values: Floats | Spread) -> pd.DataFrame:
    """The points of a QQ plot, at Blom's (1958) positions. Of many, both tails are kept whole."""
    if isinstance(values, Spread):
        return pd.DataFrame({"normal": values.normal, "observed": values.observed})
    ordered = np.sort(values[np.isfinite(values)])
    count = len(ordered)
    at = np.arange(count)
    kept = (at < EXTREMES) | (at >= count - EXTREMES) | (count <= QUANTILES)
    expected = _normal_positions(count)
    if count:
        steps = np.linspace(expected[0], expected[-1], QUANTILES)
        kept[np.searchsorted(expected, steps).clip(max=count - 1)] = True
    return pd.DataFrame({"normal": expected[kept], "observed": ordered[kept]})


def spread_of(values: Floats | Spread) -> Spread | None:
    """The same verdict on their shape, and a QQ plot of the means of runs of sorted values."""
    if isinstance(values, Spread):
        return values
    ordered = np.sort(values[np.isfinite(values)])
    if not (points := min(len(ordered) // FEWEST_IN_A_POINT, QUANTILES)):
        return None
    normal, observed = (
        tuple(float(run.mean()) for run in np.array_split(each, points))
        for each in (_normal_positions(len(ordered)), ordered)
    )
    shape = shape_of(values) or Shape(np.nan, np.nan, np.nan)
    return Spread(shape.skewness, shape.kurtosis, shape.p, normal, observed)


def _normal_positions(count: int) -> Floats:
    return stats.norm.ppf((np.arange(count) + 0.625) / (count + 0.25))


def bias_regression(direct: Floats, model: Floats) -> Line | None:
    """Brown, Chambers, Heady and Heasman (2001): least squares of the direct on the model's.

    The direct estimates' variances differ, so the errors are MacKinnon and White's (1985) HC3.
    """
    count = len(direct)
    if count < FEWEST_AREAS or _constant(model) or _constant(direct):
        return None
    size = np.abs(direct).mean()
    centre, spread = model.mean(), model.std()
    x = np.column_stack([np.ones(count), (model - centre) / spread])
    gaps = (direct - model) / size
    departure = x.T @ gaps / count
    residuals = gaps - x @ departure
    leverage = (x**2).sum(axis=1) / count
    if _constant(residuals + 1) or leverage.max() > 1 - 1e-9:
        return None
    scores = x * (residuals / (1 - leverage))[:, None] / count
    covariance = scores.T @ scores
    wald = departure @ np.linalg.pinv(covariance) @ departure
    tilt = departure[1] * size / spread
    return Line(
        intercept=float(departure[0] * size - tilt * centre),
        slope=float(1 + tilt),
        slope_se=float(np.sqrt(covariance[1, 1]) * size / spread),
        p=float(stats.f.sf(wald / 2, 2, count - 2)),
        gap=float(-gaps.mean()),
        gap_p=float(2 * stats.t.sf(abs(gaps.mean()) / stats.sem(gaps), count - 1)),
    )


def goodness_of_fit(
    direct: Floats, variance: Floats, model: Floats, mse: Floats, degrees: Floats
) -> Goodness | None:
    """Brown et al. (2001): W = Σ (direct − model)² / (variance + MSE), against χ².

    `degrees` are those of the direct variances, NaN if unknown. They bear on `apart` alone, by
    Satterthwaite's (1946) rule.
    """
    used = (variance > 0) & np.isfinite(variance + mse)
    if used.sum() < FEWEST_AREAS:
        return None
    squares = (direct - model)[used] ** 2 / (variance + mse)[used]
    total, count = float(squares.sum()), len(squares)
    freedom = np.where(degrees > 0, degrees, np.inf)[used] * (1 + mse[used] / variance[used]) ** 2
    apart = float(np.mean(squares > stats.t.ppf(0.975, freedom) ** 2))
    return Goodness(total, count, float(stats.chi2.sf(total, count)), apart)


def nearest_neighbours(longitude: Floats, latitude: Floats, count: int = NEIGHBOURS) -> Integers:
    """For each point, the positions of the `count` others that are nearest on the globe."""
    east, north = np.radians(longitude), np.radians(latitude)
    points = np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    found = KDTree(points).query(points, count + 1)[1]
    # Among points that coincide, a point need not be its own first match.
    itself_last = np.argsort(found == np.arange(len(points))[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, itself_last, axis=1)[:, :count]


def morans_i(values: Floats, neighbours: Integers, seed: int) -> Moran | None:
    """Moran (1950) with row-standardised weights, and a permutation test for clustering."""
    if _constant(values):
        return None
    centred, columns = values - values.mean(), np.ascontiguousarray(neighbours.T)

    def statistic(each: Floats) -> float:
        return float((each * each[columns].mean(axis=0)).sum() / (each**2).sum())

    generator, observed = np.random.default_rng(seed), statistic(centred)
    reached = sum(
        statistic(generator.permutation(centred)) >= observed for _turn in range(PERMUTATIONS)
    )
    return Moran(observed, (reached + 1) / (PERMUTATIONS + 1), values[neighbours].mean(axis=1))


def with_tests(coefficients: pd.DataFrame) -> pd.DataFrame:
    z = divide(coefficients["estimate"].to_numpy(float), coefficients["se"].to_numpy(float))
    return coefficients.assign(z=z, p=2 * stats.norm.sf(np.abs(z)))


def with_gaps(means: pd.DataFrame) -> pd.DataFrame:
    """Survey − census in the census's standard deviations (`gap`), its error and its p-value."""
    difference = (means["survey"] - means["census"]).to_numpy(float)
    se, spread = means["survey_se"].to_numpy(float), means["census_sd"].to_numpy(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        p = 2 * stats.norm.sf(np.abs(difference) / se)
    return means.assign(gap=divide(difference, spread), gap_se=divide(se, spread), p=p)


def _constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= 1e-9 * np.abs(values).max())
