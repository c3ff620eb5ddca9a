"""How far one weight can move, the others staying put, before another method comes first."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from sae_core.evaluation.decision import HEAVIEST

ROUNDING = 1e-9


@dataclass(frozen=True)
class Stretch:
    """A method comes first while the weight lies between `low` and `high`."""

    method: str
    low: float
    high: float


def leader(totals: pd.Series) -> str:
    """Of methods that are exactly level, the earliest in the study."""
    return str(totals.index[totals >= totals.max() - ROUNDING][0])


def stretches(scores: pd.DataFrame, weights: Mapping[str, float], criterion: str) -> list[Stretch]:
    """Who comes first as the weight runs over its whole scale.

    Every total is a line in the weight, over a divisor that all methods share. The leaders are
    the upper envelope of those lines, so the limits are exact.
    """
    others = [key for key in scores if key != criterion]
    start = scores[others].mul([weights[key] for key in others]).sum(axis=1)
    slope, found, low = scores[criterion], [], 0.0
    while low < HEAVIEST:
        totals = start + low * slope
        first = leader(slope[totals >= totals.max() - ROUNDING])
        steeper = slope > slope[first] + ROUNDING
        crossings = (start[first] - start[steeper]) / (slope[steeper] - slope[first])
        high = float(min([HEAVIEST, *crossings]))
        found.append(Stretch(first, low, high))
        low = high
    return found
