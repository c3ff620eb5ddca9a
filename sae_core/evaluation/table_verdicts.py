"""What the tests of a table's model say, in words."""

from typing import Literal

from scipy.special import ndtri

from sae_core.evaluation.diagnostics_verdicts import SIGNIFICANCE, Verdict, p_value
from sae_core.formats import fixed
from sae_core.i18n import Message, listing
from sae_core.methods.table_checks import (
    POOLING_LEVEL,
    ChiSquared,
    Comparison,
    Pooling,
    TableChecks,
    TableFit,
)

LARGE_EXCESS, GROSS_EXCESS = 1.5, 3


def table_verdicts(checks: TableChecks) -> list[Verdict]:
    found = [
        _fit(checks.fit),
        _margins(checks.comparisons),
        _outliers(checks.fit),
        _periods(checks.pooling),
    ]
    return [each for each in found if each]


def rejects(test: ChiSquared) -> bool:
    return test.p < SIGNIFICANCE and test.excess > LARGE_EXCESS


def outlier_limit(count: int) -> float:
    """The size that the largest of so many normal residuals passes once in a hundred times."""
    return float(-ndtri(SIGNIFICANCE / (2 * max(count, 1))))


def _fit(fit: TableFit) -> Verdict:
    title, test = Message("Fit of the table"), fit.test
    if isinstance(test, Message):
        return Verdict("table", title, "unchecked", test)
    finding = Message(
        "The survey departs from the model {ratio} times as much as sampling error explains ({p}).",
        ratio=fixed(test.excess, 2),
        p=p_value(test.p),
    )
    if not rejects(test):
        return Verdict("table", title, "fine", finding)
    if fit.sparse:
        remedy = Message(
            "The table is sparse, so the test is rough. Let the MSE count structural error."
        )
        return Verdict("table", title, "doubtful", finding, remedy)
    grade: Literal["bad", "doubtful"] = "bad" if test.excess > GROSS_EXCESS else "doubtful"
    remedy = Message("Take more margins from the survey, or let the MSE count structural error.")
    return Verdict("table", title, grade, finding, remedy)


def _margins(comparisons: list[Comparison]) -> Verdict | None:
    tests = [
        (each.change, each.test)
        for each in comparisons
        if each.larger and isinstance(each.test, ChiSquared)
    ]
    if not tests:
        return None
    title = Message("Choice of margins")
    better = [(change, test) for change, test in tests if rejects(test)]
    if not better:
        return Verdict("margins", title, "fine", Message("No larger model fits clearly better."))
    change, test = min(better, key=lambda each: (each[1].p, -each[1].excess))
    finding = Message("A larger model fits better ({p}).", p=p_value(test.p))
    remedy = Message("{change}, and compare the CVs.", change=change)
    return Verdict("margins", title, "doubtful", finding, remedy)


def _outliers(fit: TableFit) -> Verdict | None:
    if fit.residuals is None or not (count := int(fit.residuals["residual"].count())):
        return None
    title, limit = Message("Outlying cells"), outlier_limit(count)
    size = fit.residuals["residual"].abs()
    cells = fit.residuals["cell"][size[size > limit].sort_values(ascending=False).index].unique()
    if not len(cells):
        text = Message("No standardised residual is beyond ±{limit}.", limit=fixed(limit, 1))
        return Verdict("cells", title, "fine", text)
    finding = Message(
        "Residuals are beyond ±{limit} in {cells}.",
        limit=fixed(limit, 1),
        cells=listing((f"[{cell}]" for cell in cells), most=3),
    )
    return Verdict("cells", title, "doubtful", finding, Message("Read their estimates with care."))


def _periods(pooling: Pooling | None) -> Verdict | None:
    if pooling is None:
        return None
    title, test = Message("Equal structure over time"), pooling.test
    if isinstance(test, Message):
        return Verdict("periods", title, "unchecked", test)
    values = {"first": pooling.periods[0], "last": pooling.periods[-1], "p": p_value(test.p)}
    if test.p >= POOLING_LEVEL:
        text = Message(
            "Pooling is supported: the test finds no change from {first} to {last} ({p}).", **values
        )
        return Verdict("periods", title, "fine", text)
    text = Message(
        "Pooling is not supported: the structure changed from {first} to {last} ({p}).", **values
    )
    if pooling.pooled:
        return Verdict("periods", title, "bad", text, Message("Stop pooling the periods."))
    kept_apart = Message("{finding} The method rightly keeps them apart.", finding=text)
    return Verdict("periods", title, "fine", kept_apart)
