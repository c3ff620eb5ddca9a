"""The fitted models of an indicator's slices, as parameters, diagnostics and remarks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.arrays import Floats, divide
from sae_core.i18n import Message, listing
from sae_core.inputs.territory import Territory
from sae_core.methods.contract import Parameter
from sae_core.methods.data import Direct, Indicator
from sae_core.methods.diagnostics import Diagnostics, Figure
from sae_core.methods.fay_herriot.model import Model
from sae_core.methods.fay_herriot.preparing import Prepared
from sae_core.methods.fay_herriot.selection import Step
from sae_core.problems import Problem, note, warning


@dataclass(frozen=True, eq=False)
class Fitted:
    """The model of one slice."""

    column: int
    label: str
    """`GROUP:CATEGORY`; empty for an indicator that is not split."""
    prepared: Prepared
    model: Model
    names: list[str]
    steps: list[Step]

    def key(self, name: str) -> str:
        return f"{name}:{self.label}" if self.label else name

    def text(self, name: str) -> str:
        return f"{name} ({self.label})" if self.label else name


def parameters_of(fitted: Fitted) -> list[Parameter]:
    model, smoothed = fitted.model, fitted.prepared.smoothed
    betas = zip(fitted.names, model.coefficients, model.coefficient_se, strict=True)
    function = smoothed.parameters if smoothed else {}
    return [
        Parameter(fitted.key("area_variance"), model.area_variance, model.area_variance_se),
        *(Parameter(fitted.key(f"beta:{name}"), float(at), float(se)) for name, at, se in betas),
        Parameter(fitted.key("r_squared"), _r_squared(model)),
        *(Parameter(fitted.key(name), value) for name, value in function.items()),
    ]


def diagnostics_of(slices: Sequence[Fitted], direct: Direct, territory: Territory) -> Diagnostics:
    """The slices' tables one below the other, and their residuals pooled."""
    area_residuals = None
    if len(slices) == 1:
        area_residuals = np.full(len(territory.areas), np.nan)
        area_residuals[slices[0].prepared.used] = slices[0].model.residuals
    # û over its own standard deviation is this same number, wherever there is an effect.
    standardised = [_standardised(each.model) for each in slices]
    effects = [
        values
        for each, values in zip(slices, standardised, strict=True)
        if each.model.area_variance
    ]
    return Diagnostics(
        direct,
        coefficients=_stacked([_coefficients(each) for each in slices]),
        figures=[figure for each in slices for figure in _figures(each)],
        residuals=np.concatenate(standardised),
        effects=np.concatenate(effects) if effects else None,
        area_residuals=area_residuals,
        smoothing=_stacked([_smoothing(each, direct, territory) for each in slices]),
        selection=_stacked([_selection(each) for each in slices]),
    )


def about_categories(indicator: Indicator) -> list[Problem]:
    if not any(category for _, category in indicator.slices):
        return []
    return [
        note(
            "categories-apart",
            "Each category has its own model, so an area's shares need not add up to 1.",
        )
    ]


def about_model(fitted: Fitted) -> list[Problem]:
    problems = list(fitted.prepared.problems)
    if fitted.model.area_variance == 0:
        problems.append(
            warning(
                "area-variance-zero",
                "The variance between areas is estimated as zero, so every estimate is the "
                "weighted least-squares prediction and no area's own sample gets any weight. The "
                "MSE then allows for no real difference beyond the covariates, and is probably "
                "too small, most of all for unsampled areas.",
            )
        )
    if len(fitted.steps) > 1:
        (candidates, _), (kept, _) = fitted.steps[0], fitted.steps[-1]
        problems.append(
            note(
                "covariates-dropped",
                "Covariate selection left out {names}.",
                names=listing(name for name in candidates if name not in kept),
            )
        )
    return problems


def within(label: str, problem: Problem) -> Problem:
    if not label:
        return problem
    message = Message("In {group}: {message}", group=label, message=problem.message)
    return replace(problem, message=message)


def _stacked(tables: Sequence[pd.DataFrame | None]) -> pd.DataFrame | None:
    given = [table for table in tables if table is not None]
    return pd.concat(given, ignore_index=True) if given else None


def _standardised(model: Model) -> Floats:
    """An area that is alone in its category is fitted exactly, and has no residual to judge."""
    free = model.leverage < 1 - 1e-9
    variance = (model.area_variance + model.observed.sampling_variance) * (1 - model.leverage)
    return model.residuals[free] / np.sqrt(variance[free])


def _r_squared(model: Model) -> float:
    """Of the true values, so that sampling noise does not count against the covariates."""
    explained = np.var(model.observed.y - model.residuals) if len(model.coefficients) > 1 else 0
    return float(divide(float(explained), float(explained) + model.area_variance))


def _coefficients(fitted: Fitted) -> pd.DataFrame:
    terms, model = [fitted.text(name) for name in fitted.names], fitted.model
    return pd.DataFrame({"term": terms, "estimate": model.coefficients, "se": model.coefficient_se})


def _figures(fitted: Fitted) -> list[Figure]:
    def labelled(label: Message) -> Message:
        if not fitted.label:
            return label
        return Message("{label} ({group})", label=label, group=fitted.label)

    return [
        Figure(
            fitted.key("area_variance"),
            labelled(Message("Variance between areas")),
            fitted.model.area_variance,
            Message(
                "How much areas with the same covariates truly differ, on the model's scale. The "
                "larger it is, the more weight their own samples get."
            ),
        ),
        Figure(
            fitted.key("r_squared"),
            labelled(Message("R²")),
            _r_squared(fitted.model),
            Message(
                "The share of the true differences between sampled areas that the covariates "
                "explain, sampling noise apart."
            ),
        ),
    ]


def _smoothing(fitted: Fitted, direct: Direct, territory: Territory) -> pd.DataFrame | None:
    prepared = fitted.prepared
    if not (prepared.smoothed and prepared.smoothed.parameters):
        return None
    return pd.DataFrame(
        {
            "area": territory.areas.index[prepared.used],
            "n": direct.n[territory.area_rows, fitted.column][prepared.used],
            "direct_variance": prepared.direct_variance,
            "smoothed_variance": prepared.smoothed.variance,
        }
    )


def _selection(fitted: Fitted) -> pd.DataFrame | None:
    rows = [
        (step, fitted.text(", ".join(covariates) or fitted.names[0]), criterion)
        for step, (covariates, criterion) in enumerate(fitted.steps)
    ]
    return pd.DataFrame(rows, columns=["step", "covariates", "criterion"]) if rows else None
