"""What a simulation gives: every method's estimates in each replicate, beside the truth."""

from collections.abc import Mapping
from dataclasses import dataclass

from sae_core.arrays import Booleans, Floats
from sae_core.inputs.territory import Territory
from sae_core.survey.direct import Indicator

Pair = tuple[str, str]
"""A method and an indicator."""
ESTIMATE, MSE, LOWER, UPPER = range(4)


@dataclass(frozen=True, eq=False)
class Replicate:
    number: int
    sampled: Booleans
    """For each place, whether the last period's sample reached it."""
    values: dict[Pair, Floats]
    """4 × places × slices: estimate, MSE and 95% limits for the last period; NaN for none."""
    failures: dict[Pair, str]
    """The message of each pair that failed, and so has no values."""


@dataclass(frozen=True, eq=False)
class Trials:
    territory: Territory
    indicators: Mapping[str, Indicator]
    truth: dict[str, Floats]
    """By indicator, places × slices."""
    methods: tuple[str, ...]
    replicates: tuple[Replicate, ...]
    """Those that are finished, by number."""
    planned: int
    rrmse_limit: float
