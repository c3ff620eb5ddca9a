"""From a study's survey to ELL's fitted model, with the checks on the way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sae_core.arrays import Floats, Integers
from sae_core.i18n import Message
from sae_core.methods.ebp.model import Design
from sae_core.methods.ell.fitting import Model, NoUnitErrors, Respondents, fit_model
from sae_core.methods.units import Block, UnitData
from sae_core.methods.welfare import Transform
from sae_core.problems import InputError, Problem, note, warning

_MOST_RESPONDENTS = 1_000_000
"""Counted rows are repeated up to about this many for the search of λ."""


@dataclass(frozen=True, eq=False)
class Fitted:
    units: UnitData
    transform: Transform
    by_cluster: bool
    respondents: Respondents
    x_columns: list[int]
    z_columns: list[int]
    """Positions among `units.names`; none without a variance model."""
    model: Model


def fitted_model(
    units: UnitData,
    transform: Transform,
    covariates: Sequence[str],
    variance_covariates: Sequence[str],
    by_cluster: bool,
) -> Fitted:
    x_columns = _columns(units, covariates)
    z_columns = _columns(units, variance_covariates) if variance_covariates else []
    respondents = Respondents(
        transform.forward(units.y),
        units.x[:, x_columns],
        units.x[:, z_columns] if z_columns else None,
        groups_of(units, by_cluster),
        units.weight,
        units.count,
    )
    try:
        model = fit_model(respondents)
    except NoUnitErrors:
        raise InputError(
            "unit-variance-unknown",
            "Too little variation in “{column}” is left between neighbouring respondents to model "
            "the households' errors. Check that it is measured for each household, and use fewer "
            "covariates or variance covariates.",
            column=units.column,
        ) from None
    return Fitted(units, transform, by_cluster, respondents, x_columns, z_columns, model)


def transform_of(
    units: UnitData, kind: str, shift: float, covariates: Sequence[str], by_cluster: bool
) -> Transform:
    if kind == "none":
        return Transform(None)
    units.refuse_not_positive(shift)
    if kind == "log":
        return Transform(0.0, shift)
    fitted_model(units, Transform(0.0, shift), covariates, (), by_cluster)  # for its refusals
    # λ is that of the EBP's nested-error model, with ELL's groups and its covariates of the mean.
    x, group = units.x[:, _columns(units, covariates)], groups_of(units, by_cluster)
    times = np.ceil(units.count * min(1, _MOST_RESPONDENTS / units.count.sum())).astype(np.intp)
    rows = np.repeat(np.arange(len(x)), times)
    design = Design(x[rows, 1:], group[rows], int(group.max()) + 1)
    return design.fit_box_cox(units.y[rows], shift).transform


def groups_of(units: UnitData, by_cluster: bool) -> Integers:
    """Clusters are nested in areas, as the census's are."""
    key = units.area * (units.psu.max() + 1) + units.psu if by_cluster else units.area
    group = np.unique(key, return_inverse=True)[1]
    size = np.bincount(group, units.count)
    if len(size) < 2 or size.max() < 2:
        assert units.data.sample
        raise InputError(
            "effect-not-identified",
            "{file}: to tell the effect of a place from a household's own error, the survey needs "
            "two sampled {places} or more, and two respondents in one of them. Put the effect at "
            "the other level, or use another method.",
            file=units.data.sample.table.name,
            places=Message("clusters") if by_cluster else Message("areas"),
        )
    return group


def checked_blocks(
    fitted: Fitted, size: str | None, with_cluster: bool, problems: list[Problem]
) -> Iterator[Block]:
    """The census, with a warning in `problems` if it takes the model far beyond the survey."""
    units, y, found = fitted.units, fitted.respondents.y, False
    assert units.data.census
    for block in units.census_blocks(size, with_cluster=with_cluster):
        found = True
        predicted = linear_part(block, fitted.x_columns, fitted.model.beta.value)
        if predicted.min() < y.min() - np.ptp(y) or predicted.max() > y.max() + np.ptp(y):
            problems.append(
                warning(
                    "census-extrapolated",
                    "{file}: for some units the model predicts “{column}” far outside anything in "
                    "the survey, which can distort their areas. Look for outliers, missing-value "
                    "codes or other units of measure in the census's covariates.",
                    file=units.data.census.name,
                    column=units.column,
                )
            )
        yield block
    if not found:
        raise InputError(
            "census-empty",
            "{file} has no units in the study's areas. Check its area codes and counts.",
            file=units.data.census.name,
        )


def linear_part(block: Block, columns: list[int], coefficients: Floats) -> Floats:
    padded = np.zeros(block.x.shape[1])
    padded[columns] = coefficients
    return np.asarray(np.einsum("ij,j->i", block.x, padded))


def problems_of(fitted: Fitted, empirical: bool) -> list[Problem]:
    model, problems = fitted.model, list(fitted.units.problems)
    if model.effect_variance.value == 0:
        problems.append(
            warning(
                "area-variance-zero",
                "The variance of the location effect is estimated as zero, so the fit is weighted "
                "least squares. The spread over draws then allows for no real difference between "
                "places beyond the covariates, and is probably too small.",
            )
        )
    elif fitted.by_cluster:
        problems.append(
            note(
                "cluster-effect",
                "Effects at cluster level cancel out within an area, so the errors of areas are "
                "understated wherever its clusters have something in common. Compare with the "
                "effect at area level.",
            )
        )
    # Equation 7 is fitted on a log scale, and gives the right level only for near-normal errors.
    ratio = float(np.average(model.residuals**2, weights=model.residual_mass))
    if not empirical and not 0.8 < ratio < 1.25:
        problems.append(
            warning(
                "variance-model-off",
                "The households' errors have {ratio} times the variance that the variance model "
                "gives them, which biases the estimates. Use empirical residuals, or no variance "
                "covariates.",
                ratio=round(ratio, 2),
            )
        )
    return problems


def _columns(units: UnitData, covariates: Sequence[str]) -> list[int]:
    return [0, *(column for name in dict.fromkeys(covariates) for column in units.terms[name])]
