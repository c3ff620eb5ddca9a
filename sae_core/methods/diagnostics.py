"""What a fitted model hands over so that it can be judged. Every part is optional."""

import math
from dataclasses import dataclass, field

import pandas as pd

from sae_core.arrays import Floats
from sae_core.i18n import Message
from sae_core.methods.table_checks import TableChecks
from sae_core.survey.direct import Direct

TOLERABLE_MISFIT = 0.05


@dataclass(frozen=True)
class Figure:
    """A number about the model, such as a variance component or R²."""

    name: str
    """Stable, as in `parameters.csv`: `area_variance`, `unit_variance`, `r_squared`, `lambda` …"""
    label: Message
    value: float
    explanation: Message


@dataclass(frozen=True)
class Spread:
    """What stands in for residuals or effects where no single one may be shown."""

    skewness: float
    kurtosis: float
    p: float
    """NaN if there were too few to judge."""
    normal: tuple[float, ...]
    observed: tuple[float, ...]
    """A QQ plot whose every point is the mean of several values."""


@dataclass(frozen=True)
class ChiSquare:
    """A likelihood-ratio test."""

    statistic: float
    df: int
    p: float

    def misfit(self, units: float) -> float:
        """The RMSEA of a difference of chi-squares (Savalei, Brace and Fouladi 2024)."""
        return (max(self.statistic - self.df, 0) / (self.df * units)) ** 0.5


@dataclass(frozen=True, eq=False)
class FactorDiagnostics:
    """A two-level factor model. Factors and periods are named by text ("1", "2" …; "" if one)."""

    loadings: pd.DataFrame
    """By item of each factor: `factor`, `item`, `estimate`, `se` (NaN for a marker, fixed at 1),
    `correlation` (of the item with the factor)."""
    items: pd.DataFrame
    """`item`, `intraclass` (the share of its variance between areas), `missing` (share of rows)."""
    variances: pd.DataFrame
    """`factor`, `period`, `level` ("between" or "within"), `estimate`, `se` (NaN if unknown)."""
    units: int
    """The survey rows fitted, over all periods."""
    fit: ChiSquare | None = None
    """Against the saturated model; None if that could not be fitted."""
    rmsea: float = math.nan
    cfi: float = math.nan
    correlated: pd.DataFrame | None = None
    """The freed error covariances: `first`, `second`, `correlation`."""
    invariance: ChiSquare | None = None
    """Against a model that measures each period in its own way; None with one period."""


@dataclass(frozen=True, eq=False)
class ComponentDiagnostics:
    """Principal components of the areas' item means."""

    eigenvalues: Floats
    """All of them, largest first."""
    correlations: pd.DataFrame
    """By item: `item`, and its correlation with the `first` and the `second` component."""
    scores: pd.DataFrame
    """By sampled area, in the model's period: `area` (its code), `first`, `second`."""


@dataclass(frozen=True, eq=False)
class Diagnostics:
    direct: Direct
    """The survey's own estimates for the model's period, as places × slices."""
    coefficients: pd.DataFrame | None = None
    """`term`, `estimate`, `se`."""
    figures: list[Figure] = field(default_factory=list)
    residuals: Floats | Spread | None = None
    """Standardised: of the units, or in an area-level model of the sampled areas."""
    effects: Floats | Spread | None = None
    """The predicted random effects, each over its own standard deviation."""
    area_residuals: Floats | None = None
    """For each area of the territory, what the covariates leave unexplained; NaN if unsampled."""
    covariate_means: pd.DataFrame | None = None
    """`term`, `survey`, `survey_se`, `census`, `census_sd`."""
    smoothing: pd.DataFrame | None = None
    """By sampled area: `area`, `n`, `direct_variance` (NaN if unusable), `smoothed_variance`."""
    selection: pd.DataFrame | None = None
    """The steps of a covariate search: `step`, `covariates`, `criterion`."""
    table: TableChecks | None = None
    """The tests of a model of a table of categories."""
    factor: FactorDiagnostics | None = None
    components: ComponentDiagnostics | None = None
    """With either of these the indicator is an index, and `direct` is not looked at."""
