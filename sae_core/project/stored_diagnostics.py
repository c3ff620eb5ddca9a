"""Format 1 of a model's diagnostics."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sae_core.i18n import Message
from sae_core.inputs.territory import Territory
from sae_core.methods.diagnostics import (
    ChiSquare,
    ComponentDiagnostics,
    Diagnostics,
    FactorDiagnostics,
    Figure,
    Spread,
)
from sae_core.methods.table_checks import ChiSquared, Comparison, Pooling, TableChecks, TableFit
from sae_core.project.codecs import (
    FLAG,
    MESSAGE,
    NUMBER,
    POSITIVE,
    TEXT,
    WHOLE,
    Either,
    Many,
    Plain,
    Record,
    one_of,
    require,
)
from sae_core.project.tables import ARRAY, Table
from sae_core.survey.direct import Direct, Indicator

_DIRECT = ("estimate", "variance", "n", "denominator", "degrees_of_freedom", "design_effect")


def _direct_frame(direct: Direct) -> pd.DataFrame:
    arrays = {name: getattr(direct, name) for name in _DIRECT}
    return pd.DataFrame(
        {
            name: np.broadcast_to(values, direct.estimate.shape).ravel()
            for name, values in arrays.items()
            if values is not None
        }
    )


def _direct(frame: pd.DataFrame) -> Direct:
    return Direct(**{name: frame[name].to_numpy(copy=True) for name in _DIRECT if name in frame})


def table_checks(
    period: str, fit: TableFit, comparisons: list[Comparison], pooling: Pooling | None
) -> TableChecks:
    return TableChecks(period, lambda: fit, lambda: comparisons, lambda: pooling)


_VALUES = Either(
    Spread,
    Record(
        Spread,
        skewness=NUMBER,
        kurtosis=NUMBER,
        p=NUMBER,
        normal=Many(NUMBER, tuple),
        observed=Many(NUMBER, tuple),
    ),
    lambda stored: isinstance(stored, dict),
    ARRAY,
)
_TEST = Either(
    Message,
    MESSAGE,
    lambda stored: isinstance(stored, dict) and "template" in stored,
    Record(
        ChiSquared,
        pearson=NUMBER,
        likelihood_ratio=NUMBER,
        degrees=POSITIVE,
        design_effect=Plain(float, lambda value: value != 0),
        variation=Plain(float, lambda value: value != -1),
    ),
)
_CELL: dict[str, Any] = {"area": str, "cell": str, "n": float}
_TABLE = Record(
    table_checks,
    period=TEXT,
    fit=Record(
        TableFit,
        test=_TEST,
        remarks=Many(MESSAGE),
        sparse=FLAG,
        residuals_=Table(
            **_CELL, category=str, direct_share=float, fitted_share=float, residual=float
        ),
        cells_=Table(**_CELL, leverage=float, misfit_share=float, influence=float),
    ),
    comparisons=Many(Record(Comparison, change=MESSAGE, larger=FLAG, test=_TEST)),
    pooling_=Record(
        Pooling, periods=Many(TEXT, tuple), test=_TEST, key=one_of("pool_periods"), pooled=FLAG
    ),
)
_RATIO_TEST = Record(ChiSquare, statistic=NUMBER, df=WHOLE, p=NUMBER)
_FACTOR = Record(
    FactorDiagnostics,
    loadings=Table(factor=str, item=str, estimate=float, se=float, correlation=float),
    items=Table(item=str, intraclass=float, missing=float),
    variances=Table(factor=str, period=str, level=str, estimate=float, se=float),
    units=POSITIVE,
    fit_=_RATIO_TEST,
    rmsea=NUMBER,
    cfi=NUMBER,
    correlated_=Table(first=str, second=str, correlation=float),
    invariance_=_RATIO_TEST,
)
DIAGNOSTICS = Record(
    Diagnostics,
    direct=Table(_direct_frame, _direct, more=True, estimate=float, variance=float, n=float),
    coefficients_=Table(term=str, estimate=float, se=float),
    figures=Many(Record(Figure, name=TEXT, label=MESSAGE, value=NUMBER, explanation=MESSAGE)),
    residuals_=_VALUES,
    effects_=_VALUES,
    area_residuals_=ARRAY,
    covariate_means_=Table(term=str, survey=float, survey_se=float, census=float, census_sd=float),
    smoothing_=Table(area=str, n=float, direct_variance=float, smoothed_variance=float),
    selection_=Table(step=int, covariates=str, criterion=float),
    table_=_TABLE,
    factor_=_FACTOR,
    components_=Record(
        ComponentDiagnostics,
        eigenvalues=ARRAY,
        correlations=Table(item=str, first=float, second=float),
        scores=Table(area=str, first=float, second=float),
    ),
)


def fitted_to(
    model: Diagnostics, territory: Territory, indicator: Indicator, where: str
) -> Diagnostics:
    """With its arrays as places × slices, if all its parts are of this territory."""
    shape = len(territory.places), len(indicator.slices)
    require(model.direct.estimate.size == shape[0] * shape[1], where)
    arrays = {name: getattr(model.direct, name) for name in _DIRECT}
    shaped = {name: values.reshape(shape) for name, values in arrays.items() if values is not None}
    if model.area_residuals is not None:
        require(len(model.area_residuals) == len(territory.areas), where)
    for values in (model.residuals, model.effects):
        if isinstance(values, Spread):
            require(len(values.normal) == len(values.observed), where)
    by_area = [model.smoothing]
    if model.table:
        by_area += [model.table.fit.residuals, model.table.fit.cells]
        require(not model.table.pooling or model.table.pooling.periods, where)
    if parts := model.components:
        by_area.append(parts.scores)
        require(len(parts.eigenvalues) and len(parts.correlations), where)
    if factor := model.factor:
        require(len(factor.items) and len(factor.loadings), where)
        require(factor.loadings["item"].isin(factor.items["item"]).all(), where)
        require(set(factor.variances["level"]) == {"between", "within"}, where)
    for table in by_area:
        require(table is None or table["area"].isin(territory.areas.index).all(), where)
    return replace(model, direct=Direct(**shaped))
