"""The views of the Diagnostics screen for a model of a table of categories."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import streamlit as st

from pages.widgets.output import Column, captioned, show_table
from pages.widgets.session import current
from pages.widgets.text import escaped
from sae_core.charts import table_checks as charts
from sae_core.charts.diagnostics import quantile_plot
from sae_core.evaluation.diagnostics import normal_quantiles
from sae_core.evaluation.diagnostics_verdicts import Verdict
from sae_core.evaluation.table_verdicts import outlier_limit, rejects
from sae_core.formats import fixed
from sae_core.i18n import N_, Message, _
from sae_core.methods.table_checks import (
    POOLING_LEVEL,
    ChiSquared,
    Comparison,
    Statistic,
    TableChecks,
)
from sae_core.study.model import Study

STATISTICS: dict[Statistic, str] = {
    "pearson": N_("Pearson"),
    "likelihood_ratio": N_("Likelihood ratio"),
}
CORRECTIONS = (N_("Uncorrected"), N_("First order"), N_("Second order"))
CORRECTION_HELP = N_(
    "Rao and Scott's corrections for the survey's design. The first order divides by the mean "
    "design effect; the second also allows for how the design effects vary. Verdicts rest on "
    "Pearson's statistic with the second."
)
P_HELP = N_("How often chance alone would give a statistic this large.")


@dataclass(frozen=True, eq=False)
class TableViews:
    checks: TableChecks
    method: str
    judged: Mapping[str, Verdict]
    colour: str

    def views(self) -> dict[str, tuple[str, Callable[[], None], bool]]:
        """By tab: its label, what draws it, and whether there is anything to draw."""
        fit = self.checks.fit
        return {
            "table": (_("Tests of fit"), self.tests, True),
            "margins": (_("Other models"), self.comparisons, bool(self.checks.comparisons)),
            "cells": (_("Cell residuals"), self.residuals, "cells" in self.judged),
            "influence": (_("Influence"), self.influence, fit.cells is not None),
            "periods": (_("Two periods"), self.periods, self.checks.pooling is not None),
        }

    def tests(self) -> None:
        fit = self.checks.fit
        scope = _("The tests take all the table's groups and categories together.")
        if self.checks.period:
            scope += " " + _("They are for {period}.").format(period=self.checks.period)

        def words() -> None:
            st.markdown(self._finding("table"))
            st.caption("  \n".join(escaped(each) for each in [scope, *fit.remarks]))

        _test_beside(fit.test, "tests-of-fit", words)

    def comparisons(self) -> None:
        rows = self.checks.comparisons
        numbers = np.full((len(rows), 6), np.nan)
        for at, test in enumerate(each.test for each in rows):
            if isinstance(test, ChiSquared):
                ratio, _degrees, ratio_p = test.corrected("likelihood_ratio", 2)
                numbers[at] = *test.corrected("pearson", 2), ratio, ratio_p, test.design_effect
        meaning = _(CORRECTION_HELP)
        columns = [
            Column(_("Change to the model"), [str(each.change) for each in rows]),
            Column(_("Reading"), [_reading(each) for each in rows]),
            Column(_("Pearson"), numbers[:, 0], "%.1f", meaning),
            Column(_("Degrees of freedom"), numbers[:, 1], "%.1f"),
            Column(_("p-value"), numbers[:, 2], "%.3f", _(P_HELP)),
            Column(_("Likelihood ratio"), numbers[:, 3], "%.1f", meaning),
            Column(_("Its p-value"), numbers[:, 4], "%.3f", _(P_HELP)),
        ]
        show_table(columns, "nested-tests")
        st.caption(
            _(
                "Each row tests the smaller model against the larger, with the second-order "
                "correction. A margin from the survey lowers the bias and raises the variance."
            )
        )

    def residuals(self) -> None:
        table = self.checks.fit.residuals
        assert table is not None
        values = table["residual"].dropna().to_numpy(float)
        fitted_side, normal_side = st.columns(2, gap="large")
        with fitted_side:
            figure = charts.residuals_against_fitted(table, outlier_limit(len(values)), self.colour)
            meaning = _(
                "Each dot is one category of one cell: direct − model, over its standard error "
                "under the survey's design. Dots should spread evenly about 0, between the lines."
            )
            captioned(figure, "cell-residuals", table, self._finding("cells"), meaning)
        with normal_side:
            points = normal_quantiles(values)
            figure = quantile_plot(points, _("Residuals against a normal curve"), self.colour)
            caption = _("If the model holds, the dots follow the line.")
            meaning = _("A steeper run means more misfit than sampling error explains.")
            captioned(figure, "qq-cells", points, caption, meaning)

    def influence(self) -> None:
        cells = self.checks.fit.cells
        assert cells is not None
        leverage_side, influence_side = st.columns(2, gap="large")
        with leverage_side:
            caption = _("Cells at the top right both steer the model and fit it badly.")
            meaning = _("Leverage is the weight of a cell's own sample in its fitted shares.")
            captioned(charts.leverage(cells, self.colour), "leverage", cells, caption, meaning)
        with influence_side:
            caption = _("A bar far longer than the rest deserves a look.")
            meaning = _("Pregibon's (1981) approximation to fitting again without the cell.")
            ranked = cells.sort_values("influence", ascending=False)
            captioned(charts.influence(cells, self.colour), "influence", ranked, caption, meaning)

    def periods(self) -> None:
        pooling = self.checks.pooling
        assert pooling is not None

        def switch(study: Study) -> Study:
            method = next(each for each in study.method if each.name == self.method)
            changed = method.replace(**{pooling.key: not pooling.pooled})
            return study.with_method(changed, instead_of=self.method)

        def words() -> None:
            st.markdown(self._finding("periods"))
            st.caption(
                _(
                    "Pooling fits one model to both periods' samples. The estimates are more "
                    "precise, but they stand for both periods, and a change too small for this "
                    "test to find is averaged away."
                )
            )
            holds = isinstance(pooling.test, ChiSquared) and pooling.test.p >= POOLING_LEVEL
            label = _("Pool the two periods") if holds else _("Pool them anyway")
            st.button(
                _("Stop pooling") if pooling.pooled else label,
                key="pool-periods",
                type="primary" if holds != pooling.pooled else "secondary",
                on_click=lambda: current().edit(switch),
            )

        _test_beside(pooling.test, "equal-structure", words)

    def _finding(self, check: str) -> str:
        return escaped(self.judged[check].finding)


def _test_beside(test: ChiSquared | Message, name: str, words: Callable[[], None]) -> None:
    if isinstance(test, Message):
        words()
        return
    table_side, word_side = st.columns([3, 2], gap="large")
    rows = pd.DataFrame(
        (_(label), _(correction), *test.corrected(statistic, order))
        for statistic, label in STATISTICS.items()
        for order, correction in enumerate(CORRECTIONS)
    )
    with table_side:
        columns = [
            Column(_("Test"), rows[0]),
            Column(_("Correction"), rows[1], help=_(CORRECTION_HELP)),
            Column(_("Statistic"), rows[2], "%.1f"),
            Column(_("Degrees of freedom"), rows[3], "%.1f"),
            Column(_("p-value"), rows[4], "%.3f", _(P_HELP)),
        ]
        show_table(columns, name)
    with word_side:
        words()
        text = _("Mean design effect: {effect}.").format(effect=fixed(test.design_effect, 2))
        st.caption(text, help=_(CORRECTION_HELP))


def _reading(comparison: Comparison) -> str:
    test = comparison.test
    if isinstance(test, Message):
        return str(test)
    if rejects(test):
        return _("Fits better") if comparison.larger else _("Fits worse")
    return _("No clear gain") if comparison.larger else _("No clear loss")
