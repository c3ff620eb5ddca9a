"""The `ebp` method: its keys, and the work that its indicators share."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field

from sae_core.arrays import Floats
from sae_core.i18n import N_, Message
from sae_core.inputs.indicators import IndicatorSection
from sae_core.methods import literature
from sae_core.methods.contract import (
    Estimates,
    Fit,
    chosen_periods,
    replicates_field,
    too_few_replicates,
)
from sae_core.methods.data import Data, Indicator
from sae_core.methods.ebp import prediction
from sae_core.methods.ebp.fitting import Fitted, fit_survey
from sae_core.methods.ebp.measures import Measure
from sae_core.methods.ebp.population import Places, Population
from sae_core.methods.unit_level import UnitLevelMethod
from sae_core.methods.units import unit_data
from sae_core.problems import InputError, Problem, note, warning

MOST_HELD = 300_000_000
"""Rows × (model columns + 3) of a census that is held for draws; each takes four bytes."""
_INFINITE = 1e60


class EbpMethod(UnitLevelMethod):
    title = N_("Empirical best predictor (EBP)")
    summary = N_(
        "A model of income, fitted on the survey, predicts every household of the census. Each "
        "area's own sample corrects its prediction."
    )
    references = (literature.MOLINA_RAO, literature.SOUZA)

    kind: Literal["ebp"] = "ebp"
    weighted: bool = Field(
        False,
        title=N_("Use the survey weights"),
        description=N_(
            "The pseudo-EB. Choose it if the chance of being sampled depends on income in ways "
            "that the covariates miss."
        ),
    )
    draws: int = Field(
        200,
        ge=10,
        le=10_000,
        title=N_("Draws"),
        description=N_("Simulated populations behind a Gini or a median. The rest needs none."),
    )
    bootstrap: int = replicates_field(N_("For the MSE. 0 gives the estimates alone."), default=200)

    def mse_covers(self) -> Message:
        return Message(
            "The error of predicting the census's true value, the fit of the model included, if "
            "the model holds. It leaves out a wrong model, an outdated census, clustering within "
            "areas and the sampling error of a poverty line."
        )

    def preview(self) -> Self | None:
        return self.replace(bootstrap=0) if self.bootstrap else None

    def lacks(self, data: Data, indicator: Indicator) -> Message | None:
        if lacking := super().lacks(data, indicator):
            return lacking
        return too_few_replicates(self.bootstrap)

    def fit(self, data: Data, indicator: Indicator) -> Fit:
        estimates, problems = [], []
        for period in chosen_periods(self.periods, indicator, 1):
            work = _Work(self, data, data.sections[indicator.name], period)
            estimates.append(work.estimates())
            problems += work.problems
        diagnostics = work.fitted.diagnostics(estimates[-1].design_based)
        return Fit(estimates, work.fitted.parameters(), problems, diagnostics)

    def shares_below(
        self, data: Data, section: IndicatorSection, period: str, limits: Sequence[float]
    ) -> tuple[Floats, list[Problem]]:
        work = _Work(self, data, section, period)
        expected = work.expected(tuple(Measure("poverty", limit) for limit in limits))
        work.fitted.refuse_wild(expected.extremes)
        shares = np.column_stack(list(expected.estimates.values()))
        return shares[data.territory.area_rows], work.fitted.problems(expected.extremes)

    def drawn_shares_below(
        self,
        data: Data,
        section: IndicatorSection,
        period: str,
        limits: Sequence[float],
        draws: int,
    ) -> Floats:
        work, measures = _Work(self, data, section, period), [Measure("poverty", x) for x in limits]
        work.refuse_too_large()
        drawn = prediction.drawn(work.population(), work.fitted.model, measures, draws, data.seed)
        return np.array([each.T[data.territory.area_rows] for each in drawn])


class _Work:
    """One indicator in one period. Each pass over the census serves all that share its model."""

    def __init__(
        self, method: EbpMethod, data: Data, section: IndicatorSection, period: str
    ) -> None:
        assert data.census
        self.method, self.data, self.period = method, data, period
        self.indicator = data.indicators[section.name]
        self.census, self.section = data.census, section
        self.places = Places(data.territory.region_row, data.territory.total_row + 1)
        self.problems: list[Problem] = []
        units = unit_data(data, self.section, period, method.covariates, method.categorical)
        keys = (method.transform, method.shift, method.weighted)
        self.fitted: Fitted = data.memo.get(("ebp", units, keys), lambda: fit_survey(units, *keys))

    def estimates(self) -> Estimates:
        method, fitted, model = self.method, self.fitted, self.fitted.model
        measure, measures = self._measure(self.indicator.name), self._measures()
        if method.bootstrap or measure.ranked:
            self.refuse_too_large()
        summed = tuple(each for each in measures if not each.ranked)
        ranked = tuple(each for each in measures if each.ranked)
        memo, key, seed = self.data.memo, (fitted, self.section.size), self.data.seed
        expected = memo.get((key, "expected", summed), lambda: self.expected(summed))
        fitted.refuse_wild(expected.extremes)
        if measure.needs_upper_tail:
            fitted.refuse_infinite_mean(expected.extremes[1])
        self.problems += fitted.problems(expected.extremes) + self._coverage(expected.sizes)
        points = expected.estimates
        if measure.ranked:
            points = memo.get(
                (key, "simulated", ranked, method.draws),
                lambda: prediction.simulated(self.population(), model, ranked, method.draws, seed),
            )
        estimate, mse = points[measure], np.full(self.places.count, np.nan)
        if method.bootstrap:
            plan = (measures, method.bootstrap, method.draws, seed)
            mse = memo.get(
                (key, "bootstrap", plan),
                lambda: prediction.bootstrap_mse(
                    self.population(), fitted.design, model, fitted.refit, *plan
                ),
            )[measure]
        estimate, mse = self._usable(estimate, mse, expected.sizes)

        gamma = np.full(self.places.count, np.nan)
        gamma[: len(model.gamma)] = model.gamma
        gamma[np.isnan(estimate)] = np.nan
        n = self.places.sums(np.bincount(fitted.design.area, None, len(model.gamma)).astype(float))
        return Estimates(
            (self.period,),
            estimate[:, None],
            mse[:, None],
            n[:, None],
            self.data.direct.single(self.indicator, self.period),
            direct_weight=gamma[:, None],
            made_of_areas=True,
        )

    def _measure(self, name: str) -> Measure:
        section = self.data.sections[name]
        return Measure(section.kind, self.data.lines[name].get(self.period, 0.0), section.alpha)

    def _measures(self) -> tuple[Measure, ...]:
        names = self.method.sharing_a_pass(self.data, self.indicator.name, self.period)
        return tuple(dict.fromkeys(map(self._measure, names)))

    def expected(self, measures: tuple[Measure, ...]) -> prediction.Expected:
        fitted = self.fitted
        blocks = fitted.units.census_blocks(self.section.size, with_cluster=False)
        expected = prediction.expected(
            blocks, fitted.model, fitted.design.centre, measures, self.places, self.census.rows
        )
        if expected.sizes[-1] == 0:
            raise InputError(
                "census-empty",
                "{file} has no units in the study's areas. Check its area codes and counts.",
                file=self.census.name,
            )
        return expected

    def population(self) -> Population:
        blocks = self.fitted.units.census_blocks(self.section.size, with_cluster=False)
        return Population.of(blocks, self.census.rows, self.fitted.design.centre, self.places)

    def refuse_too_large(self) -> None:
        most = MOST_HELD // (len(self.fitted.units.names) + 3)
        if self.census.rows > most:
            raise InputError(
                "ebp-census-too-large",
                "{file} has {rows} rows. The bootstrap, the Gini and the median hold the census "
                "in memory, which with these covariates allows {most}. Set bootstrap = 0 and keep "
                "to means, totals and poverty, or give the census as counted cells.",
                file=self.census.name,
                rows=self.census.rows,
                most=most,
            )

    def _coverage(self, sizes: Floats) -> list[Problem]:
        empty = sizes[self.data.territory.area_rows] == 0
        if not empty.any():
            return []
        return [
            note(
                "ebp-partial-regions",
                "The regions and the total leave out the areas that have no estimate: {areas}.",
                areas=self.data.territory.naming(empty),
            )
        ]

    def _usable(self, estimate: Floats, mse: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """Without the values that the model leaves undefined."""
        estimate = np.where(np.abs(estimate) < _INFINITE, estimate, np.nan)
        if self.section.kind == "poverty" and self.section.alpha == 0:
            estimate = np.minimum(estimate, 1)
        mse = np.where(np.isfinite(estimate) & (mse > 0) & (mse < _INFINITE), mse, np.nan)
        lost = np.isnan(mse if self.method.bootstrap else estimate) & (sizes > 0)
        if lost.any():
            self.problems.append(
                warning(
                    "ebp-undefined",
                    "The estimate or its MSE is left empty for {places}: under the model the "
                    "indicator is infinite, undefined or always the same there. Check the "
                    "transform, the shift and any poverty line.",
                    places=self.data.territory.naming(lost),
                )
            )
        return estimate, mse
