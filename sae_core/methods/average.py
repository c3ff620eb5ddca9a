"""Borrowing strength over time: Coelho, Pitta and Silva (2020), equations 2 and 8 to 10."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from sae_core.arrays import Floats, known_mean
from sae_core.i18n import N_, Message, listing
from sae_core.inputs.territory import Territory
from sae_core.methods.contract import Estimates, Fit, Method, Parameter, chosen_periods
from sae_core.methods.data import Data, Direct, Indicator
from sae_core.problems import Problem, warning


def average(singles: Sequence[Direct]) -> Direct:
    """Equations 2 and 9, for any number of independent periods. A gap in one leaves a gap."""
    count = len(singles)
    return Direct(
        estimate=np.sum([single.estimate for single in singles], axis=0) / count,
        variance=np.sum([single.variance for single in singles], axis=0) / count**2,
        n=np.sum([single.n for single in singles], axis=0),
    )


def squared_time_bias(singles: Sequence[Direct], territory: Territory) -> Floats:
    """Equation 8: one value for all areas; likewise one for the regions and one for the total."""
    drift = np.abs(singles[-1].estimate - average(singles).estimate)
    bias = np.empty_like(drift)
    for level in (territory.area_rows, territory.region_rows, slice(territory.total_row, None)):
        bias[level] = known_mean(drift[level]) ** 2
    return bias


def time_bias_parameters(bias: Floats) -> list[Parameter]:
    """The areas' squared time bias, where the indicator has just one."""
    return [Parameter("squared_time_bias", float(bias[0, 0]))] if bias.shape[1] == 1 else []


def gaps_in_time(singles: Sequence[Direct], territory: Territory) -> list[Problem]:
    sampled = np.isfinite([single.estimate[territory.area_rows] for single in singles])
    partly = np.asarray(sampled.any(axis=0) & ~sampled.all(axis=0))
    if not partly.any():
        return []
    return [
        warning(
            "period-gap",
            "These areas lack an estimate in one of the periods, so they have no average: {areas}.",
            areas=territory.naming(partly),
        )
    ]


def lacks_two_periods(asked: tuple[str, ...] | None, indicator: Indicator) -> Message | None:
    absent = [period for period in asked or () if period not in indicator.periods]
    if absent:
        return Message("It needs data for period {periods}.", periods=listing(absent))
    if len(set(asked or indicator.periods)) < 2:
        return Message("It needs two periods or more.")
    return None


class AverageMethod(Method):
    title = N_("Average of periods")
    summary = N_("The mean of an area's direct estimates over periods. Steadier, but less current.")

    kind: Literal["average"] = "average"
    periods: tuple[str, ...] | None = Field(
        None, title=N_("Periods"), description=N_("Leave empty for the latest two.")
    )

    def mse_covers(self) -> Message:
        return Message("Sampling variance, with the periods taken as independent samples.")

    def lacks(self, data: Data, indicator: Indicator) -> Message | None:
        return lacks_two_periods(self.periods, indicator)

    def fit(self, data: Data, indicator: Indicator) -> Fit:
        periods = chosen_periods(self.periods, indicator, 2)
        singles = [data.direct.single(indicator, period) for period in periods]
        mean = average(singles)
        bias = squared_time_bias(singles, data.territory)
        estimates = Estimates(
            periods,
            mean.estimate,
            mse=mean.variance + bias,
            n=mean.n,
            design_based=mean.estimate,
            time_bias=bias,
            time_bias_charged=True,
        )
        return Fit([estimates], time_bias_parameters(bias), gaps_in_time(singles, data.territory))
