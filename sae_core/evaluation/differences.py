"""Which differences between places the data can tell, whatever the correlation of their errors."""

import numpy as np
from scipy.special import expit, logit, ndtri

from sae_core.arrays import Floats
from sae_core.evaluation.precision import NORMAL_95


def allowance(places: int) -> float:
    """How much wider than one 95% interval each of so many must be, for all to hold at once.

    Bonferroni's inequality (Dunn 1961), which asks nothing of how the errors are correlated.
    """
    return float(-ndtri(0.025 / max(places, 1)) / NORMAL_95)


def widened(
    estimate: Floats, lower: Floats, upper: Floats, places: int, share: bool
) -> tuple[Floats, Floats]:
    """95% intervals stretched about their estimates by the `allowance`.

    While all of these hold, two that do not overlap have different true values. So any number of
    claims, about places picked after seeing the data, share one 5% risk (Wright, Klein and
    Wieczorek 2019, section 3). A share near 0 or 1 has a lopsided error, so it is also stretched
    on the logit scale, and the wider limit counts.
    """
    factor = allowance(places)
    low, high = (estimate + factor * (end - estimate) for end in (lower, upper))
    if not share:
        return low, high
    with np.errstate(invalid="ignore"):
        centre = logit(estimate)
        below, above = (expit(centre + factor * (logit(end) - centre)) for end in (lower, upper))
    return np.fmin(low, below), np.fmax(high, above)
