"""What the checks of an index say, in words."""

import math

import numpy as np
import pandas as pd

from sae_core.evaluation.diagnostics_verdicts import (
    SIGNIFICANCE,
    Grade,
    Verdict,
    p_value,
    worst_first,
)
from sae_core.formats import fixed, percent
from sae_core.i18n import Message, listing
from sae_core.methods.diagnostics import (
    TOLERABLE_MISFIT,
    ChiSquare,
    ComponentDiagnostics,
    Diagnostics,
    FactorDiagnostics,
)

WEAK = 0.3
"""An item's correlation with the index below which it tells little."""
MOST_MISSING = 0.2
NEGLIGIBLE_SHARE = 1e-4
"""Of a factor's variance: an optimiser stops near a bound more often than on it."""


def index_verdicts(model: Diagnostics) -> list[Verdict]:
    found: list[Verdict | None] = []
    if fitted := model.factor:
        correlations = fitted.loadings.set_index("item")["correlation"]
        found += [_fit(fitted), _invariance(fitted), _variances(fitted), _missing(fitted)]
        found += [_direction(correlations), _strength(correlations)]
    if parts := model.components:
        correlations = parts.correlations.set_index("item")["first"]
        found += [_dominance(parts), _direction(correlations), _strength(correlations)]
    return worst_first([each for each in found if each])


def _stated(test: ChiSquare) -> str:
    return f"χ²({test.df}) = {fixed(test.statistic, 1)}, {p_value(test.p)}"


def _fit(model: FactorDiagnostics) -> Verdict:
    title, test = Message("Fit of the model"), model.fit
    if test and test.df <= 0:
        reason = Message("With so few items the model fits any data, so there is nothing to test.")
        return Verdict("fit", title, "unchecked", reason)
    if test is None or not math.isfinite(test.p + model.rmsea):
        reason = Message("The unrestricted model to compare it with could not be fitted.")
        return Verdict("fit", title, "unchecked", reason)
    values = {"rmsea": fixed(model.rmsea, 3), "cfi": fixed(model.cfi, 3), "test": _stated(test)}
    if not test.p < SIGNIFICANCE:
        finding = Message("No clear misfit: RMSEA {rmsea}, CFI {cfi}; {test}.", **values)
        return Verdict("fit", title, "fine", finding)
    if not (model.rmsea > 0.06 or model.cfi < 0.95):
        finding = Message(
            "The misfit is small: RMSEA {rmsea}, CFI {cfi}. The test detects it ({test}), as it "
            "does almost any in a large sample.",
            **values,
        )
        return Verdict("fit", title, "fine", finding)
    return Verdict(
        "fit",
        title,
        "bad" if model.rmsea > 0.1 or model.cfi < 0.9 else "doubtful",
        Message(
            "The items go together in ways the model misses: RMSEA {rmsea}, CFI {cfi}; {test}.",
            **values,
        ),
        Message(
            "On Methods, free the error correlation of items that ask nearly the same, or split "
            "the items between two factors."
        ),
    )


def _invariance(model: FactorDiagnostics) -> Verdict | None:
    title, test = Message("Same scale in every period"), model.invariance
    if test is None and model.variances["period"].nunique() < 2:
        return None
    if test is None or test.df <= 0 or not math.isfinite(test.p):
        return Verdict("invariance", title, "unchecked", Message("The test could not be made."))
    size = test.misfit(model.units)
    values = {"test": _stated(test), "size": fixed(size, 3)}
    if test.p >= SIGNIFICANCE:
        finding = Message("No sign that the items measure differently ({test}).", **values)
        return Verdict("invariance", title, "fine", finding)
    finding = Message(
        "The items measure differently between periods ({test}), by an RMSEA of {size}.", **values
    )
    if size <= TOLERABLE_MISFIT:
        finding = Message(
            "The periods differ ({test}), but only slightly: by an RMSEA of {size}.", **values
        )
        return Verdict("invariance", title, "fine", finding)
    remedy = Message(
        "An area's change may be a change in the questions. Drop items whose wording or meaning "
        "changed, or compare areas only within a period."
    )
    return Verdict("invariance", title, "bad" if size > 0.1 else "doubtful", finding, remedy)


def _variances(model: FactorDiagnostics) -> Verdict:
    title, table = Message("Variance between areas"), model.variances
    total = table.groupby([table.factor, table.period])["estimate"].transform("sum")
    table = table.assign(share=(table["estimate"] / total).fillna(0))
    between = table[table["level"] == "between"]
    if len(flat := between[between["share"] < NEGLIGIBLE_SHARE]):
        finding = Message(
            "It is zero for {which}: the areas differ no more than chance explains, so the index "
            "cannot tell them apart, and a plug-in MSE is far too small.",
            which=_named(flat),
        )
        remedy = Message("Do not rank these areas. Use larger ones, or items that vary by area.")
        return Verdict("variance", title, "bad", finding, remedy)
    if len(flat := table[table["share"] < NEGLIGIBLE_SHARE]):
        finding = Message(
            "The variance within areas is zero for {which}: a person's answers have nothing in "
            "common but the area.",
            which=_named(flat),
        )
        remedy = Message("Check that the items describe respondents, not their areas.")
        return Verdict("variance", title, "doubtful", finding, remedy)
    low, high = (percent(100 * share, 0) for share in between["share"].agg(["min", "max"]))
    share = low if low == high else Message("{low} to {high}", low=low, high=high)
    finding = Message("Of a factor's variance, {share} lies between areas.", share=share)
    return Verdict("variance", title, "fine", finding)


def _named(variances: pd.DataFrame) -> Message:
    return listing(
        Message("factor {name} in {period}", name=name, period=period)
        if period
        else Message("factor {name}", name=name)
        for name, period in zip(variances.factor.replace("", "1"), variances.period, strict=True)
    )


def _missing(model: FactorDiagnostics) -> Verdict:
    title, shares = Message("Missing answers"), model.items.set_index("item")["missing"]
    if not shares.any():
        return Verdict("missing", title, "fine", Message("Everyone answered every item."))
    finding = Message(
        "The item least answered is {item}, missing in {share} of the rows.",
        item=shares.idxmax(),
        share=percent(100 * shares.max()),
    )
    if shares.max() <= MOST_MISSING:
        return Verdict("missing", title, "fine", finding)
    remedy = Message(
        "If the question was skipped for non-users, recode the skip as 0 on Data. Otherwise "
        "consider dropping the item."
    )
    return Verdict("missing", title, "doubtful", finding, remedy)


def _direction(correlations: pd.Series) -> Verdict:
    title = Message("Direction of the items")
    against, along = correlations[correlations <= -WEAK], correlations[correlations >= WEAK]
    if against.empty:
        return Verdict("direction", title, "fine", Message("No item runs against the index."))
    if len(against) > len(along):
        finding = Message("Most items fall as the index rises, so it may be upside down.")
        remedy = Message(
            "On Data, reverse the items where a high answer means less. Check these first: "
            "{items}.",
            items=listing((along if len(along) else correlations.iloc[:1]).index),
        )
        return Verdict("direction", title, "bad", finding, remedy)
    finding = Message("These fall as the index rises: {items}.", items=listing(against.index))
    remedy = Message("If a high answer means less, reverse the item on Data; if not, drop it.")
    return Verdict("direction", title, "doubtful", finding, remedy)


def _strength(correlations: pd.Series) -> Verdict:
    title, sizes = Message("Strength of the items"), correlations.abs().fillna(0)
    weak = sizes[sizes < WEAK]
    if weak.empty:
        finding = Message(
            "Every item correlates with the index by {least} or more.", least=fixed(sizes.min(), 2)
        )
        return Verdict("strength", title, "fine", finding)
    finding = Message(
        "These correlate with the index by less than {limit}: {items}.",
        limit=fixed(WEAK, 1),
        items=listing(weak.index),
    )
    remedy = Message("Check their coding and missing codes on Data, or drop them.")
    grade: Grade = "bad" if 2 * len(weak) > len(sizes) else "doubtful"
    return Verdict("strength", title, grade, finding, remedy)


def _dominance(parts: ComponentDiagnostics) -> Verdict:
    title = Message("One dimension")
    first, second = np.append(parts.eigenvalues, 0)[:2] / parts.eigenvalues.sum()
    finding = Message(
        "The first component holds {first} of the variance of the areas' means, the second "
        "{second}.",
        first=percent(100 * first),
        second=percent(100 * second),
    )
    if first >= 2 * second:
        return Verdict("dominance", title, "fine", finding)
    remedy = Message("One score leaves much out. Make an index of each group of related items.")
    return Verdict("dominance", title, "doubtful", finding, remedy)
