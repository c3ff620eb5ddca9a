"""The `ell` method: its keys, and the work that indicators on one column share."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field

from sae_core.arrays import Floats, divide
from sae_core.i18n import N_, Message
from sae_core.inputs.indicators import IndicatorSection
from sae_core.methods import literature
from sae_core.methods.contract import Estimates, Fit, chosen_periods
from sae_core.methods.data import Data, Indicator
from sae_core.methods.ebp.measures import RANKED, Measure
from sae_core.methods.ell.draws import Draws, pieces_of
from sae_core.methods.ell.measures import (
    UNBOUNDED,
    drawn_orders,
    drawn_sums,
    expected_values,
)
from sae_core.methods.ell.preparing import (
    Fitted,
    checked_blocks,
    fitted_model,
    problems_of,
    transform_of,
)
from sae_core.methods.ell.reporting import diagnostics_of, parameters_of
from sae_core.methods.unit_level import UnitLevelMethod
from sae_core.methods.units import unit_data
from sae_core.problems import InputError, Problem, note

FEWEST_DRAWS = 20
MOST_UNITS = 8_000_000
"""To expand from counted cells, or to hold at once for a Gini or a median."""
Pass = tuple[dict[Measure, Floats], list[Problem]]
"""What one pass over the census finds."""


class EllMethod(UnitLevelMethod):
    title = N_("ELL")
    summary = N_(
        "The World Bank's poverty mapping: a model of household welfare from the survey, "
        "simulated over every household of the census."
    )
    references = (literature.ELBERS, literature.SOUZA)

    kind: Literal["ell"] = "ell"
    variance_covariates: tuple[str, ...] = Field(
        (),
        title=N_("Variance covariates"),
        description=N_(
            "What makes a household's welfare more or less predictable. With none, all households "
            "have the same variance."
        ),
    )
    effect: Literal["area", "cluster"] = Field(
        "area",
        title=N_("Location effect"),
        description=N_(
            "The place whose households share an unexplained difference. Clusters are the "
            "survey's PSUs and the census's clusters; they give smaller errors, often too small."
        ),
    )
    residuals: Literal["normal", "empirical"] = Field(
        "normal",
        title=N_("Residuals"),
        description=N_("Draw errors from a normal curve, or from the survey's own residuals."),
    )
    draws: int = Field(
        200,
        ge=0,
        le=2000,
        title=N_("Draws"),
        description=N_("Simulated censuses. 0 gives means and poverty at once, with no errors."),
    )

    @property
    def has_closed_forms(self) -> bool:
        return self.residuals == "normal" and self.transform != "box-cox"

    def options(self, key: str, data: Data) -> list[str]:
        if key == "categorical":
            return list(dict.fromkeys([*self.covariates, *self.variance_covariates]))
        return super().options("covariates" if key == "variance_covariates" else key, data)

    def preview(self) -> Self | None:
        return self.replace(draws=0) if self.draws and self.has_closed_forms else None

    def for_other_data(self) -> Self:
        return super().for_other_data().replace(variance_covariates=())

    def mse_covers(self) -> Message:
        if not self.draws:
            return Message("Nothing: with no draws, ELL gives expected values and no errors.")
        spread = Message(
            "The spread over simulated censuses: of the parameters, the location effects and the "
            "households' errors, under the model. It is not a repeated-sampling MSE, and does not "
            "condition on an area's own sample."
        )
        if self.effect == "area":
            return spread
        return Message(
            "{spread} With the effect at cluster level it is known to understate the error of "
            "areas.",
            spread=spread,
        )

    def lacks(self, data: Data, indicator: Indicator) -> Message | None:
        if lacking := super().lacks(data, indicator):
            return lacking
        assert data.sample and data.census
        section = data.sections[indicator.name]
        if self.effect == "cluster" and not (
            data.sample.section.psu and (data.census.section.cluster or not self.draws)
        ):
            return Message(
                "An effect at cluster level needs the survey's PSU and the census's cluster."
            )
        if 0 < self.draws < FEWEST_DRAWS:
            return Message("Set draws to 0, or to {least} or more.", least=FEWEST_DRAWS)
        if not self.draws and (section.kind in RANKED or not self.has_closed_forms):
            return Message("The Gini, the median, Box–Cox and empirical residuals need draws.")
        if section.kind in RANKED and data.census.rows > MOST_UNITS:
            return Message(
                "A Gini or a median is limited to a census of {most} million rows. Give it as "
                "counted cells, or take a part of the territory at a time.",
                most=MOST_UNITS // 1_000_000,
            )
        return None

    def fit(self, data: Data, indicator: Indicator) -> Fit:
        """Parameters and diagnostics are those of the last period."""
        section, estimates, problems = data.sections[indicator.name], [], []
        for period in chosen_periods(self.periods, indicator, 1):
            fitted, direct = (
                self._fitted(data, section, period),
                data.direct.single(indicator, period),
            )
            estimate, spread, more = self._places(data, fitted, section, period)
            estimates.append(
                Estimates(
                    (period,),
                    estimate[:, None],
                    spread[:, None],
                    direct.n,
                    direct,
                    made_of_areas=True,
                )
            )
            problems += problems_of(fitted, self.residuals == "empirical") + more
        if self.draws:
            problems += _about_cells(data)
        return Fit(estimates, parameters_of(fitted), problems, diagnostics_of(fitted, direct))

    def shares_below(
        self, data: Data, section: IndicatorSection, period: str, limits: Sequence[float]
    ) -> tuple[Floats, list[Problem]]:
        fitted = self._fitted(data, section, period)
        problems = problems_of(fitted, self.residuals == "empirical")
        if not self.has_closed_forms:
            draws = max(self.draws, FEWEST_DRAWS)
            return self.drawn_shares_below(data, section, period, limits, draws).mean(0), problems
        measures = tuple(Measure("poverty", limit) for limit in limits)
        values, more = _expected(data, fitted, None, measures)
        return np.column_stack(list(values.values()))[data.territory.area_rows], problems + more

    def drawn_shares_below(
        self,
        data: Data,
        section: IndicatorSection,
        period: str,
        limits: Sequence[float],
        draws: int,
    ) -> Floats:
        measures = tuple(Measure("poverty", limit) for limit in limits)
        fitted = self._fitted(data, section, period)
        values, _problems = self.replace(draws=draws)._drawn(data, fitted, None, measures)
        return np.array(list(values.values())).T[:, data.territory.area_rows]

    def _fitted(self, data: Data, section: IndicatorSection, period: str) -> Fitted:
        covariates = (*self.covariates, *self.variance_covariates)
        units = unit_data(data, section, period, covariates, self.categorical)
        by_cluster = self.effect == "cluster"

        def fit() -> Fitted:
            transform = transform_of(units, self.transform, self.shift, self.covariates, by_cluster)
            return fitted_model(
                units, transform, self.covariates, self.variance_covariates, by_cluster
            )

        keys = (self.covariates, self.variance_covariates, self.transform, self.shift, by_cluster)
        return data.memo.get(("ell model", units, keys), fit)

    def _places(
        self, data: Data, fitted: Fitted, section: IndicatorSection, period: str
    ) -> tuple[Floats, Floats, list[Problem]]:
        """The estimate, from its closed form where there is one, and the variance over draws."""
        measure, ranked = _measure(data, section, period), section.kind in RANKED
        shared = (fitted, section.size, () if ranked else self._measures(data, section, period))
        spread = np.full(len(data.territory.places), np.nan)
        if self.draws:
            key = ("ell draws", *shared, self.residuals, self.draws, data.seed)
            values, problems = data.memo.get(key, lambda: self._drawn(data, *shared))
            drawn = _bounded(values[measure])
            estimate, spread = drawn.mean(axis=1), drawn.var(axis=1, ddof=1)
        if self.has_closed_forms and not ranked:
            key_expected = ("ell expected", *shared)
            values, problems = data.memo.get(key_expected, lambda: _expected(data, *shared))
            estimate = _bounded(values[measure])
        return estimate, spread, problems

    def _measures(self, data: Data, section: IndicatorSection, period: str) -> tuple[Measure, ...]:
        """The sums that one pass over the census can serve along with this indicator's."""
        alike = (data.sections[name] for name in self.sharing_a_pass(data, section.name, period))
        sums = (_measure(data, each, period) for each in alike if each.kind not in RANKED)
        return tuple(dict.fromkeys(sums))

    def _drawn(
        self, data: Data, fitted: Fitted, size: str | None, measures: tuple[Measure, ...]
    ) -> Pass:
        """Places × draws of the measures, or with none, of the Gini and the median."""
        draws = Draws(fitted.model, self.draws, self.residuals == "empirical", data.seed)
        counted, simulated = _simulated_units(data)
        problems: list[Problem] = []
        blocks = checked_blocks(fitted, size, fitted.by_cluster, problems)
        pieces = pieces_of(blocks, fitted.x_columns, fitted.z_columns, divide(simulated, counted))
        territory, units = data.territory, int(simulated.sum())
        if not measures:
            return drawn_orders(draws, fitted.transform, list(pieces), territory), problems
        return drawn_sums(draws, fitted.transform, pieces, units, measures, territory), problems


def _expected(data: Data, fitted: Fitted, size: str | None, measures: tuple[Measure, ...]) -> Pass:
    problems: list[Problem] = []
    blocks = checked_blocks(fitted, size, False, problems)
    with np.errstate(over="ignore"):
        return expected_values(fitted, blocks, measures, data.territory), problems


def _bounded(values: Floats) -> Floats:
    if (values > UNBOUNDED).any():
        raise InputError(
            "welfare-unbounded",
            "The model gives some households infinite welfare, so it has no mean, total or Gini. "
            "Look for missing-value codes in the census's covariates; if Box–Cox λ is negative, "
            "use the log.",
        )
    return values


def _measure(data: Data, section: IndicatorSection, period: str) -> Measure:
    if section.kind == "poverty":
        return Measure("poverty", data.lines[section.name][period], section.alpha)
    return Measure(section.kind)


def _simulated_units(data: Data) -> tuple[Floats, Floats]:
    """Each area's units in the census, and about how many of them are simulated."""
    assert data.census
    counted = data.census.sizes(len(data.territory.areas))
    if not data.census.section.count or counted.sum() <= MOST_UNITS:
        return counted, counted
    return counted, np.minimum(counted, MOST_UNITS / np.count_nonzero(counted))


def _about_cells(data: Data) -> list[Problem]:
    counted, simulated = _simulated_units(data)
    if (simulated == counted).all():
        return []
    return [
        note(
            "cells-thinned",
            "The census's cells hold too many units to simulate each one, so about {most} stand "
            "for a larger area. This adds a little to the spread.",
            most=round(simulated.max()),
        )
    ]
