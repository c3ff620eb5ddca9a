"""What the diagnostics say, in words.

A check fails only on a departure that is both unlikely by chance and large enough to matter: with
100,000 residuals every test is significant, and with 20 areas every statistic wanders.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sae_core.arrays import Floats
from sae_core.evaluation.diagnostics import FEWEST_AREAS, shape_of
from sae_core.evaluation.diagnostics_evidence import Evidence
from sae_core.formats import fixed, percent
from sae_core.i18n import Message, listing
from sae_core.methods.diagnostics import Spread

Grade = Literal["bad", "doubtful", "fine", "unchecked"]
SIGNIFICANCE, NORMAL_99 = 0.01, 2.576


@dataclass(frozen=True)
class Verdict:
    check: str
    title: Message
    grade: Grade
    finding: Message
    remedy: Message | None = None


_Outcome = tuple[Grade, Message, Message | None]


def verdicts(evidence: Evidence) -> list[Verdict]:
    """The worst first. A check that does not apply to this kind of model is left out."""
    model = evidence.model
    # In an area-level model the standardised effects are the residuals over again.
    repeated = np.array_equal(np.asarray(model.effects), np.asarray(model.residuals))
    effects = None if repeated else model.effects
    outcomes = [
        ("level", Message("Level against the survey"), _hedged(_level(evidence), evidence)),
        ("slope", Message("Spread against the survey"), _hedged(_slope(evidence), evidence)),
        ("goodness", Message("Goodness of fit"), _goodness(evidence)),
        ("means", Message("Survey against census"), _means(evidence)),
        ("residuals", Message("Normal residuals"), _normal(model.residuals, effects=False)),
        ("effects", Message("Normal random effects"), _normal(effects, effects=True)),
        ("explained", Message("Strength of the covariates"), _explained(evidence)),
        ("shrinkage", Message("Shrinkage"), _shrinkage(evidence)),
        ("gain", Message("Gain in CV"), _gain(evidence)),
        ("space", Message("Spatial pattern"), _space(evidence)),
        ("smoothing", Message("Variance smoothing"), _smoothing(evidence)),
    ]
    found = [Verdict(check, title, *outcome) for check, title, outcome in outcomes if outcome]
    # A table's own tests allow for the design, and the other remedies speak of covariates.
    return worst_first([each for each in found if not model.table or each.check == "gain"])


def worst_first(found: list[Verdict]) -> list[Verdict]:
    return sorted(
        found, key=lambda each: ("bad", "doubtful", "fine", "unchecked").index(each.grade)
    )


def p_value(p: float) -> str:
    return f"p < {fixed(0.001, 3)}" if p < 0.001 else f"p = {fixed(p, 3)}"


def _graded(doubtful: bool, bad: bool, finding: Message, remedy: Message) -> _Outcome:
    if not doubtful:
        return "fine", finding, None
    return "bad" if bad else "doubtful", finding, remedy


def _hedged(outcome: _Outcome, evidence: Evidence) -> _Outcome:
    _grade, finding, remedy = outcome
    if remedy is None or evidence.results.indicators[evidence.indicator].adds_up != "no":
        return outcome
    caveat = Message(
        "A direct Gini or median is itself biased in small samples, so the fault may be the "
        "survey's: compare the two for the regions or the total."
    )
    return "doubtful", finding, caveat


def _too_few() -> _Outcome:
    return "unchecked", Message("There are too few distinct values to judge."), None


def _no_mse() -> _Outcome:
    return "unchecked", Message("It needs the model's MSE, which this run does not have."), None


def _level(evidence: Evidence) -> _Outcome:
    if (line := evidence.line) is None:
        return _too_few()
    values = {"gap": percent(100 * abs(line.gap)), "p": p_value(line.gap_p)}
    return _graded(
        line.gap_p < SIGNIFICANCE and abs(line.gap) > 0.05,
        abs(line.gap) > 0.15,
        Message("On average the model is {gap} above the direct estimates ({p}).", **values)
        if line.gap > 0
        else Message("On average the model is {gap} below the direct estimates ({p}).", **values),
        Message("Try another transform or more covariates, or make the areas add up to the total."),
    )


def _slope(evidence: Evidence) -> _Outcome:
    if (line := evidence.line) is None:
        return _too_few()
    sound = float(np.clip(line.slope, 1, evidence.shrinkage_slope))
    excess = abs(line.slope - sound)
    return _graded(
        excess > NORMAL_99 * line.slope_se and excess > 0.2 * sound,
        excess > 0.5 * sound,
        Message(
            "The direct estimates rise by {slope} for each 1 of the model's; a sound model would "
            "show {sound}.",
            slope=fixed(line.slope, 2),
            sound=Message("from 1 to about {most}", most=fixed(evidence.shrinkage_slope, 2))
            if evidence.shrinkage_slope > 1.005
            else Message("about 1"),
        ),
        Message("The model flattens the differences between areas: add covariates of the areas.")
        if line.slope > 1
        else Message("The model overstates the differences between areas: review its covariates."),
    )


def _goodness(evidence: Evidence) -> _Outcome:
    if (test := evidence.goodness) is None:
        return _too_few() if evidence.areas["model_mse"].count() else _no_mse()
    # A few variances from tiny samples can make W huge, so many areas must disagree too.
    return _graded(
        test.p < SIGNIFICANCE and test.statistic > 1.5 * test.areas and test.apart > 0.15,
        test.apart > 0.3,
        Message(
            "In {share} of {count} areas the model and the survey differ by more than their "
            "errors allow; chance gives about 5%.",
            count=fixed(test.areas, 0),
            share=percent(100 * test.apart, 0),
        ),
        Message(
            "The model misses something, or the errors are too small, as direct variances from "
            "very few PSUs often are. Add covariates, and read the intervals with care."
        ),
    )


def _means(evidence: Evidence) -> _Outcome | None:
    if (means := evidence.means) is None:
        return None
    size = means["gap"].abs()
    apart = (means["p"] < SIGNIFICANCE / len(means)) & (size > 0.1)
    if not apart.any():
        return "fine", Message("No covariate's mean differs clearly between the two."), None
    return _graded(
        True,
        size[apart].max() > 0.25,
        Message(
            "The means of {terms} differ, by up to {gap} standard deviations.",
            terms=listing(means["term"][size[apart].sort_values(ascending=False).index], most=4),
            gap=fixed(size[apart].max(), 2),
        ),
        Message("Check that both files define and code them alike, or leave them out."),
    )


def _normal(values: Floats | Spread | None, effects: bool) -> _Outcome | None:
    if values is None:
        return None
    if (shape := shape_of(values)) is None:
        return _too_few()
    return _graded(
        shape.p < SIGNIFICANCE and (abs(shape.skewness) > 0.7 or not -1 < shape.kurtosis < 2),
        abs(shape.skewness) > 2 or shape.kurtosis > 10,
        Message(
            "Skewness is {skewness} and excess kurtosis {kurtosis}; a normal curve has 0 ({p}).",
            skewness=fixed(shape.skewness, 2),
            kurtosis=fixed(shape.kurtosis, 2),
            p=p_value(shape.p),
        ),
        Message("Some places are unlike the rest: look for a covariate that sets them apart.")
        if effects
        else Message("Try another transform or shift, and look for errors among extreme values."),
    )


def _explained(evidence: Evidence) -> _Outcome | None:
    explained = evidence.figure("r_squared")
    if explained is None or not np.isfinite(explained):
        return None
    return _graded(
        explained < 0.1,
        False,
        Message("They explain {share} of the variation (R²).", share=percent(100 * explained, 0)),
        Message("Areas without a sample get little more than the average: add better covariates."),
    )


def _shrinkage(evidence: Evidence) -> _Outcome | None:
    weights = evidence.areas["direct_weight"].dropna()
    if evidence.figure("area_variance") == 0 and len(weights):
        remedy = Message("The MSE may be too small. Try fewer covariates or another way to fit.")
        finding = Message("The variance between areas came out as 0, so no area's sample counts.")
        return "doubtful", finding, remedy
    if not weights.any():
        return None
    text = Message(
        "The median area's own sample weighs {weight}.", weight=fixed(weights.median(), 2)
    )
    return "fine", text, None


def _gain(evidence: Evidence) -> _Outcome:
    if len(evidence.cvs) < FEWEST_AREAS:
        return _too_few() if evidence.areas["model_mse"].count() else _no_mse()
    before, after = evidence.cvs[["direct_cv_percent", "model_cv_percent"]].median()
    # Variances from few PSUs are right on average but mostly too low, so medians alone mislead.
    both = evidence.areas.loc[evidence.cvs.index]
    return _graded(
        after > 0.95 * before and both["model_mse"].sum() > 0.9 * both["direct_variance"].sum(),
        False,
        Message(
            "In the {count} areas with a direct CV, the median goes from {before} to {after}, and "
            "the mean MSE is {ratio} times the direct variance.",
            count=fixed(len(both), 0),
            ratio=fixed(both["model_mse"].sum() / both["direct_variance"].sum(), 2),
            before=percent(before),
            after=percent(after),
        ),
        Message("The model gains little in these areas: try fewer margins from the survey.")
        if evidence.model.table
        else Message("The model gains little in these areas: try better covariates."),
    )


def _space(evidence: Evidence) -> _Outcome:
    if evidence.model.area_residuals is None:
        return "unchecked", Message("The model has no single residual for each area."), None
    if evidence.results.territory.drawn.empty:
        return "unchecked", Message("The study has no map, so neighbours are unknown."), None
    if (moran := evidence.moran) is None:
        return _too_few()
    return _graded(
        moran.p < SIGNIFICANCE and moran.statistic > 0.15,
        False,
        Message(
            "Moran's I of the areas' residuals is {value}; 0 means no pattern ({p}).",
            value=fixed(moran.statistic, 2),
            p=p_value(moran.p),
        ),
        Message("Neighbours err alike: add the region, or a covariate that follows the pattern."),
    )


def _smoothing(evidence: Evidence) -> _Outcome | None:
    if evidence.model.smoothing is None:
        return None
    both = evidence.model.smoothing.dropna(subset=["direct_variance", "smoothed_variance"])
    if len(both) < FEWEST_AREAS or not both["direct_variance"].sum():
        return _too_few()
    ratio = both["smoothed_variance"].sum() / both["direct_variance"].sum()
    return _graded(
        not 0.5 < ratio < 2,
        False,
        Message(
            "The smoothed variances add up to {ratio} times the direct.", ratio=fixed(ratio, 2)
        ),
        Message("Compare with a copy of the method that keeps the direct variances."),
    )
