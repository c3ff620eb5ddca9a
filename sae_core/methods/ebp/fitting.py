"""Fitting the model to a study's survey: the checks before it, and the diagnostics after."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.arrays import Floats
from sae_core.formats import later
from sae_core.i18n import Message, listing
from sae_core.methods.contract import Parameter
from sae_core.methods.data import Direct
from sae_core.methods.diagnostics import Diagnostics, Figure
from sae_core.methods.ebp.model import POWER_RANGE, Design, Model
from sae_core.methods.units import UnitData
from sae_core.methods.welfare import Transform
from sae_core.problems import InputError, Problem, warning

MOST_RESPONDENTS = 5_000_000
"""Of a survey of counted cells, which are written out one by one."""
_SAFE_DEVIATIONS = 6
_WIDEST_DEVIATIONS = 10_000


@dataclass(frozen=True, eq=False)
class Fitted:
    units: UnitData
    welfare: Floats
    design: Design
    model: Model
    box_cox: bool

    @property
    def refit(self) -> Callable[[Floats], Model]:
        """To a bootstrap sample on the model's scale; λ is estimated again too.

        It does not hold `self`, whose files and caches cannot be sent to a cluster.
        """
        design, transform, box_cox = self.design, self.model.transform, self.box_cox
        least, most = self.welfare.min(), self.welfare.max()

        def refitted(scaled: Floats) -> Model:
            if not box_cox:
                return design.fit(scaled, transform)
            # The likelihood of λ has no value on a bound, so the survey's own extreme stands in.
            low, high = transform.bounds
            welfare = np.where(scaled >= high, most, transform.inverse(scaled))
            welfare[(scaled <= low) | (welfare + transform.shift <= 0)] = least
            return design.fit_box_cox(welfare, transform.shift)

        return refitted

    def refuse_wild(self, extremes: tuple[float, float]) -> None:
        """`extremes` are the lowest and the highest x'β in the census."""
        distance = max(abs(end - self.model.level) for end in extremes)
        if not distance < _WIDEST_DEVIATIONS * np.sqrt(self.model.unit_variance):
            assert self.units.data.census
            raise InputError(
                "census-wild",
                "{file}: some values of {covariates} lie very far beyond those of the survey. "
                "Look for missing-value codes or other units of measure, and correct them.",
                file=self.units.data.census.name,
                covariates=listing(self._furthest()),
            )

    def _furthest(self) -> list[str]:
        """The columns that carry the census's predictions furthest from the survey's."""
        reach = np.zeros(len(self.model.slopes))
        for block in self.units.census_blocks(with_cluster=False):
            reach = np.maximum(reach, np.abs(block.x[:, 1:] - self.design.centre).max(axis=0))
        reach *= np.abs(self.model.slopes)
        return list(np.array(self.units.names[1:])[reach >= reach.max() / 10])

    def refuse_infinite_mean(self, highest: float) -> None:
        """`highest` is the largest x'β in the census."""
        model = self.model
        room = model.transform.bounds[1] - highest
        if room < _SAFE_DEVIATIONS * np.sqrt(model.area_variance + model.unit_variance):
            raise InputError(
                "box-cox-unbounded",
                "The Box–Cox λ of “{column}” is {power}. Under so negative a power the model "
                "gives infinite values a real chance, so it has no mean, total or Gini. Use "
                "the log transform for these.",
                column=self.units.column,
                power=later(model.transform.power or 0, ".2f"),
            )

    def problems(self, extremes: tuple[float, float]) -> list[Problem]:
        """`extremes` are the lowest and the highest x'β in the census."""
        problems, model = list(self.units.problems), self.model
        if model.area_variance == 0:
            problems.append(
                warning(
                    "area-variance-zero",
                    "The area variance is estimated as zero, so the model is least squares and "
                    "the estimates rest on the covariates alone. Their MSE assumes that areas "
                    "differ in nothing else, and may be too small.",
                )
            )
        power = model.transform.power or 0
        if self.box_cox and min(abs(power - end) for end in POWER_RANGE) < 1e-3:
            problems.append(
                warning(
                    "box-cox-at-limit",
                    "The Box–Cox λ is at its limit of {power}, so no power makes “{column}” look "
                    "normal. Check the residuals, or try another shift.",
                    power=round(power),
                    column=self.units.column,
                )
            )
        scaled = model.transform.forward(self.welfare)
        margin = np.ptp(scaled)
        if extremes[0] < scaled.min() - margin or extremes[1] > scaled.max() + margin:
            assert self.units.data.census
            problems.append(
                warning(
                    "census-extrapolated",
                    "{file}: for some units the model predicts “{column}” far outside anything in "
                    "the survey, which can distort their areas. Look for outliers, missing-value "
                    "codes or other units of measure in the census's covariates.",
                    file=self.units.data.census.name,
                    column=self.units.column,
                )
            )
        return problems

    def figures(self) -> list[Figure]:
        model = self.model
        scaled = model.transform.forward(self.welfare)
        figures = [
            Figure(
                "area_variance",
                Message("Variance between areas"),
                model.area_variance,
                Message("How much areas differ beyond the covariates, on the model's scale."),
            ),
            Figure(
                "unit_variance",
                Message("Variance within areas"),
                model.unit_variance,
                Message("How much units of one area differ beyond the covariates."),
            ),
            Figure(
                "r_squared",
                Message("R²"),
                float(1 - np.var(scaled - self.design.linear(model)) / np.var(scaled)),
                Message("The share of the variation between units that the covariates explain."),
            ),
        ]
        if self.box_cox:
            explanation = Message("The power of the transform: 0 is the log, and 1 is none.")
            power = model.transform.power or 0.0
            figures.append(Figure("lambda", Message("Box–Cox λ"), power, explanation))
        return figures

    def parameters(self) -> list[Parameter]:
        coefficients = zip(self.units.names, *self.design.coefficients(self.model), strict=True)
        return [
            *(Parameter(figure.name, figure.value) for figure in self.figures()),
            *(Parameter(f"beta:{name}", value, se) for name, value, se in coefficients),
        ]

    def diagnostics(self, direct: Direct) -> Diagnostics:
        model, design = self.model, self.design
        beta, se = design.coefficients(model)
        fitted = design.linear(model) + model.effect[design.area]
        area_residuals = np.full(design.areas, np.nan)
        area_residuals[design.sampled] = model.area_residual[design.sampled]
        spread = np.sqrt(model.area_variance * model.gamma[design.sampled])
        return Diagnostics(
            direct,
            pd.DataFrame({"term": self.units.names, "estimate": beta, "se": se}),
            self.figures(),
            (model.transform.forward(self.welfare) - fitted) / np.sqrt(model.unit_variance),
            model.effect[design.sampled] / spread if model.area_variance else None,
            area_residuals,
            self.units.covariate_means(),
        )


def fit_survey(units: UnitData, transform: str, shift: float, weighted: bool) -> Fitted:
    assert units.data.sample
    where = {"file": units.data.sample.table.name, "column": units.column}
    if transform != "none":
        units.refuse_not_positive(shift)
    if (units.count % 1).any() or units.count.sum() > max(MOST_RESPONDENTS, len(units.y)):
        raise InputError(
            "ebp-survey-counts",
            "{file}: the model needs counts of respondents that are whole numbers and add up to "
            "at most {most}. If the column holds weights, give it the role of weight.",
            file=where["file"],
            most=MOST_RESPONDENTS,
        )
    rows = np.repeat(np.arange(len(units.y)), units.count.astype(int))
    welfare, weight = units.y[rows], units.weight[rows] if weighted else None
    design = Design(units.x[rows, 1:], units.area[rows], len(units.data.territory.areas), weight)
    between, within = design.degrees_of_freedom()
    if between < 1:
        raise InputError(
            "ebp-few-areas",
            "{file}: {count} sampled areas are too few to tell how much areas differ beyond the "
            "covariates. Use finer areas, or fewer covariates that describe whole areas.",
            file=where["file"],
            count=len(design.sampled),
        )
    if within < 1:
        raise InputError(
            "ebp-few-respondents",
            "{file}: too few areas have several respondents to tell the variance within areas "
            "from that between them. Use larger areas, or the Fay–Herriot model.",
            file=where["file"],
        )
    model = _fit(design, welfare, transform, shift)
    if model is None:
        raise InputError(
            "ebp-no-variation",
            "{file}, column “{column}” does not vary within areas beyond what the covariates "
            "determine. Leave out any covariate that it is computed from, or model another column.",
            **where,
        )
    return Fitted(units, welfare, design, model, transform == "box-cox")


def _fit(design: Design, welfare: Floats, name: str, shift: float) -> Model | None:
    """None if there is no unit error to speak of."""
    if np.ptp(welfare) == 0:
        return None
    transform = Transform(None) if name == "none" else Transform(0.0, shift)
    try:
        if name == "box-cox":
            model = design.fit_box_cox(welfare, shift)
        else:
            model = design.fit(transform.forward(welfare), transform)
    except np.linalg.LinAlgError:
        return None
    return model if model.unit_variance > 1e-6 * np.var(model.transform.forward(welfare)) else None
