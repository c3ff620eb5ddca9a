"""What a fitted model hands over so that it can be judged. Every part is optional."""

from dataclasses import dataclass, field

import pandas as pd

from sae_core.arrays import Floats
from sae_core.i18n import Message
from sae_core.methods.table_checks import TableChecks
from sae_core.survey.direct import Direct


@dataclass(frozen=True)
class Figure:
    """A number about the model, such as a variance component or R²."""

    name: str
    """Stable, as in `parameters.csv`: `area_variance`, `unit_variance`, `r_squared`, `lambda` …"""
    label: Message
    value: float
    explanation: Message


@dataclass(frozen=True, eq=False)
class Diagnostics:
    direct: Direct
    """The survey's own estimates for the model's period, as places × slices."""
    coefficients: pd.DataFrame | None = None
    """`term`, `estimate`, `se`."""
    figures: list[Figure] = field(default_factory=list)
    residuals: Floats | None = None
    """Standardised: of the units, or in an area-level model of the sampled areas."""
    effects: Floats | None = None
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
