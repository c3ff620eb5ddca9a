"""The quality rules as every published value passes them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.evaluation.quality import Action, Scale
from sae_core.results import ESTIMATE_COLUMNS, Results

_BLANKED = ("estimate", "mse", "rmse", "cv_percent", "lower", "upper", "count", "count_rmse")
_KEPT = (
    *ESTIMATE_COLUMNS, "count", "count_rmse", "sampled", "last_period", "time_bias",
    "time_bias_charged", "reference", "reference_se", "reference_period", "area_weight",
    "parent_estimate", "parent_variance",
)  # fmt: skip


def released(results: Results, action: Action) -> Results:
    """The results with a `release` column: "flagged", "suppressed" or empty text.

    A suppressed value is gone, with all from which it could be worked out again.
    """
    methods = {
        name: replace(
            method,
            rows={
                key: _released(rows, results.scale, results.indicators[key].unit != "index", action)
                for key, rows in method.rows.items()
            },
            diagnostics={},
        )
        for name, method in results.methods.items()
    }
    return replace(results, methods=methods)


def _released(rows: pd.DataFrame, scale: Scale, graded: bool, action: Action) -> pd.DataFrame:
    """An index has no grade, so it passes wherever it has an MSE."""
    passes = rows["quality"].isin(scale.passing) if graded else rows["mse"].notna()
    fails = rows["estimate"].notna() & ~passes
    rows = rows[[key for key in _KEPT if key in rows]]
    if action == "suppress":
        rows = rows.assign(**{key: rows[key].mask(fails) for key in _BLANKED if key in rows})
    word = "suppressed" if action == "suppress" else "flagged"
    return rows.assign(release=np.where(fails, word, ""))
