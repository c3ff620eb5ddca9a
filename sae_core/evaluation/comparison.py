"""The figures by which methods are compared, each over the areas that have what it needs."""

import numpy as np
import pandas as pd

from sae_core.arrays import Booleans, Floats
from sae_core.evaluation.quality import Scale
from sae_core.evaluation.ranks import ranks

FEWEST_TO_CORRELATE = 3


def pearson(first: Floats, second: Floats) -> float:
    both = np.isfinite(first) & np.isfinite(second)
    first, second = first[both], second[both]
    if both.sum() < FEWEST_TO_CORRELATE or _constant(first) or _constant(second):
        return np.nan
    return float(np.corrcoef(first, second)[0, 1])


def spearman(first: Floats, second: Floats) -> float:
    both = np.isfinite(first) & np.isfinite(second)
    return pearson(ranks(first[both]), ranks(second[both]))


def spearman_matrix(estimates: pd.DataFrame) -> pd.DataFrame:
    columns = list(estimates.to_numpy(float).T)
    values = [[spearman(row, column) for column in columns] for row in columns]
    return pd.DataFrame(values, index=estimates.columns, columns=estimates.columns)


def summarise(rows: pd.DataFrame, scale: Scale, graded: bool = True) -> dict[str, float]:
    """One method's figures for one indicator and slice. `rows` has every area of the study."""
    estimate, reference = rows["estimate"].to_numpy(float), rows["reference"].to_numpy(float)
    figures = {
        "areas_estimated": float(np.isfinite(estimate).sum()),
        "areas_with_mse": float(rows["mse"].count()),
        "median_rmse": _median(rows["rmse"].to_numpy(float)),
        "median_cv_percent": _median(rows["cv_percent"].to_numpy(float)),
        "publishable_share": float(rows["quality"].isin(scale.passing).mean())
        if graded
        else np.nan,
    }
    if np.isfinite(reference).any():
        gaps = np.abs(estimate - reference)
        gaps = gaps[np.isfinite(gaps)]
        figures |= {
            "areas_compared": float(len(gaps)),
            "pearson_reference": pearson(estimate, reference),
            "spearman_reference": spearman(estimate, reference),
            "mean_absolute_difference": float(gaps.mean()) if len(gaps) else np.nan,
        }
    return figures


def outliers(estimate: Floats, reference: Floats, most: int = 4) -> Booleans:
    """The few areas whose gap to the reference is unlike the others' gaps.

    A gap is unlike when it lies over 2.5 robust standard deviations from the median gap, so a
    constant difference between the two surveys makes no outlier.
    """
    gap = estimate - reference
    distance = np.abs(gap - _median(gap))
    unlike = distance > max(2.5 * 1.4826 * _median(distance), 1e-12)
    return unlike & (ranks(distance) <= most)


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= 1e-12 * np.abs(values).max())
