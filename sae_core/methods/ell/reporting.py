"""ELL's fitted model as parameters and diagnostics."""

from math import sqrt

import numpy as np
import pandas as pd

from sae_core.arrays import divide, group_sums
from sae_core.i18n import Message
from sae_core.methods.contract import Parameter
from sae_core.methods.data import Direct
from sae_core.methods.diagnostics import Diagnostics, Figure
from sae_core.methods.ell.preparing import Fitted


def parameters_of(fitted: Fitted) -> list[Parameter]:
    model = fitted.model
    errors = {
        _effect_name(fitted): sqrt(model.effect_variance.variance),
        "unit_variance": sqrt(model.unit_variance.variance),
    }
    parameters = [
        Parameter(figure.name, figure.value, errors.get(figure.name, np.nan))
        for figure in _figures(fitted)
    ]
    equations = [("beta", fitted.x_columns, model.beta)]
    if own := model.variance_model:
        equations.append(("alpha", fitted.z_columns, own.alpha))
        parameters.append(Parameter("variance_ceiling", own.ceiling))
        parameters.append(Parameter("variance_residual", own.residual_variance))
    return parameters + [
        Parameter(f"{prefix}:{fitted.units.names[column]}", float(value), float(se))
        for prefix, columns, coefficients in equations
        for column, value, se in zip(columns, coefficients.value, coefficients.se, strict=True)
    ]


def diagnostics_of(fitted: Fitted, direct: Direct) -> Diagnostics:
    model, units, respondents = fitted.model, fitted.units, fitted.respondents
    terms = [units.names[column] for column in fitted.x_columns]
    areas, mass = len(units.data.territory.areas), units.weight * units.count
    unexplained = respondents.y - respondents.x @ model.beta.value
    effects = None
    if model.effect_variance.value > 0:
        size = np.bincount(respondents.group, units.count)
        spread = np.sqrt(model.effect_variance.value + model.unit_variance.value / size)
        effects = model.group_residuals / spread
    return Diagnostics(
        direct,
        coefficients=pd.DataFrame(
            {"term": terms, "estimate": model.beta.value, "se": model.beta.se}
        ),
        figures=_figures(fitted),
        residuals=model.residuals,
        effects=effects,
        area_residuals=divide(
            group_sums(mass * unexplained, units.area, areas), group_sums(mass, units.area, areas)
        ),
        covariate_means=units.covariate_means(),
    )


def _effect_name(fitted: Fitted) -> str:
    return "cluster_variance" if fitted.by_cluster else "area_variance"


def _figures(fitted: Fitted) -> list[Figure]:
    model = fitted.model
    figures = [
        Figure(
            _effect_name(fitted),
            Message("Variance between clusters")
            if fitted.by_cluster
            else Message("Variance between areas"),
            model.effect_variance.value,
            Message(
                "How much places with the same covariates truly differ, on the model's scale. ELL "
                "does not predict these differences, so the smaller the better."
            ),
        ),
        Figure(
            "unit_variance",
            Message("Variance between households"),
            model.unit_variance.value,
            Message("How much households with the same covariates differ within one place."),
        ),
        Figure(
            "r_squared",
            Message("R²"),
            model.r_squared,
            Message(
                "The share of the differences between respondents that the covariates explain."
            ),
        ),
    ]
    if model.variance_model:
        figures.append(
            Figure(
                "variance_r_squared",
                Message("R² of the variance model"),
                model.variance_model.r_squared,
                Message(
                    "How well the variance covariates explain the size of a household's error. A "
                    "few hundredths is usual."
                ),
            )
        )
    if fitted.transform.power:
        figures.append(
            Figure(
                "lambda",
                Message("Box–Cox λ"),
                fitted.transform.power,
                Message("The power that suits the model best: 0 is the log, 1 no transformation."),
            )
        )
    return figures
