"""What a fitted SPREE gives the Diagnostics screen and `parameters.csv`."""

from sae_core.methods.contract import Parameter
from sae_core.methods.spree.checks import Examination
from sae_core.methods.spree.pooling import TwoPeriods
from sae_core.methods.table_checks import ChiSquared, Pooling, TableChecks

MOST_AT_ONCE = 1000
"""Sampled cells × categories. A larger table is tested only when the screen asks."""


def judged(
    examination: Examination, pair: TwoPeriods | None, pooled: bool
) -> tuple[TableChecks, list[Parameter]]:
    def pooling() -> Pooling | None:
        return Pooling(pair.periods, pair.test, "pool_periods", pooled) if pair else None

    period = examination.fit.table.period
    checks = TableChecks(period, examination.table_fit, examination.comparisons, pooling)
    tests = {}
    if examination.entries <= MOST_AT_ONCE:
        tests["fit"] = checks.fit.test
    if pair and (pooled or pair.later.expanded.shape[1] <= MOST_AT_ONCE / 2):
        tests["equal_structure"] = pair.test
    return checks, [
        Parameter(f"{prefix}_{name}", value)
        for prefix, test in tests.items()
        if isinstance(test, ChiSquared)
        for name, value in _figures(test).items()
    ]


def _figures(test: ChiSquared) -> dict[str, float]:
    figures = dict(vars(test))
    for statistic in ("pearson", "likelihood_ratio"):
        for order, name in ((1, "first"), (2, "second")):
            figures[f"{statistic}_{name}_order_p"] = test.corrected(statistic, order)[2]
    return figures
