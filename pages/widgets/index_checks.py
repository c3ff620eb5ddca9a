"""The views of the Diagnostics screen for an index."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd
import streamlit as st

from pages.widgets.output import Column, captioned, download_table, show_table
from pages.widgets.text import escaped
from sae_core.charts import index_checks as charts
from sae_core.evaluation.diagnostics_verdicts import Verdict
from sae_core.formats import fixed
from sae_core.i18n import N_, _
from sae_core.methods.diagnostics import ComponentDiagnostics, Diagnostics, FactorDiagnostics

Views = dict[str, tuple[str, Callable[[], None], bool]]
"""By tab: its label, what draws it, and whether there is anything to draw."""

LEVELS = {"between": N_("Between areas"), "within": N_("Within areas")}
LOADING_HELP = N_(
    "How far the item moves when the index rises by one. Each factor's first item is its marker: "
    "its loading is fixed at 1, so the index is in that item's units."
)
TABLE_ROWS = 12


def index_views(
    model: Diagnostics, names: pd.Series, judged: Mapping[str, Verdict], colour: str
) -> Views:
    findings = {check: escaped(each.finding) for check, each in judged.items()}
    views: Views = {}
    if model.factor:
        views |= _FactorViews(model.factor, findings, colour).views()
    if model.components:
        views |= _ComponentViews(model.components, names, findings, colour).views()
    return views


@dataclass(frozen=True, eq=False)
class _FactorViews:
    model: FactorDiagnostics
    findings: Mapping[str, str]
    colour: str

    def views(self) -> Views:
        freed = self.model.correlated
        return {
            "loadings": (_("Loadings"), self.loadings, True),
            "fit": (_("Tests of fit"), self.fit, True),
            "variances": (_("Variances"), self.variances, True),
            "errors": (_("Error correlations"), self.errors, freed is not None and len(freed) > 0),
        }

    def loadings(self) -> None:
        table = self.model.loadings.merge(self.model.items, on="item", how="left")
        figure_side, table_side = st.columns([2, 3], gap="medium")
        with figure_side:
            figure = charts.loadings(table, self.colour)
            caption = _("Bars are 95% intervals. Reversed items are shown as reversed.")
            captioned(figure, "loadings", self.model.loadings, caption, _(LOADING_HELP))
        correlation = _("Of the item with its factor, in the latest period. Higher is better.")
        intraclass = _("Intraclass correlation: the share of the item's variance between areas.")
        error = _("The loading's standard error. A marker has none.")
        columns = [
            *_if_several(_("Factor"), table["factor"]),
            Column(_("Item"), table["item"]),
            Column(_("Loading"), table["estimate"], "%.3f", _(LOADING_HELP)),
            Column(_("SE"), table["se"], "%.3f", error),
            Column(_("Correlation"), table["correlation"], "%.2f", correlation),
            Column(_("Intraclass"), table["intraclass"], "%.3f", intraclass),
            Column(_("Missing (%)"), 100 * table["missing"], "%.1f", _("Rows with no answer.")),
        ]
        with table_side:
            show_table(columns, "items", _height(table))

    def fit(self) -> None:
        model = self.model
        figures = {"respondents": float(model.units), "rmsea": model.rmsea, "cfi": model.cfi}
        for name, test in (("fit", model.fit), ("invariance", model.invariance)):
            if test:
                figures |= {f"{name}_{key}": value for key, value in vars(test).items()}
        fit_side, period_side = st.columns(2, gap="large")
        with fit_side:
            meaning = _(
                "The chi-square compares the items' covariances, within and between areas, with "
                "the model's. It grows with the sample, so RMSEA and CFI judge the misfit's size."
            )
            st.markdown(_("**Fit of the model**"), help=meaning)
            with st.container(horizontal=True, gap="medium"):
                meaning = _("Misfit per degree of freedom and respondent. Up to 0.06 is good.")
                st.metric("RMSEA", fixed(model.rmsea, 3), help=meaning)
                meaning = _("The gain over unrelated items, from 0 to 1. From 0.95 up is good.")
                st.metric("CFI", fixed(model.cfi, 3), help=meaning)
                st.metric(_("Respondents"), fixed(model.units, 0))
            st.markdown(self.findings["fit"])
        if "invariance" in self.findings:
            with period_side:
                meaning = _(
                    "The test of invariance compares the model with one that lets the items "
                    "measure in their own way in each period."
                )
                st.markdown(_("**Same scale in every period**"), help=meaning)
                st.markdown(self.findings["invariance"])
                st.caption(_("An area's change can be read only if the scale stays the same."))
        download_table(pd.DataFrame(figures.items(), columns=["name", "value"]), "tests-of-fit")

    def variances(self) -> None:
        table = self.model.variances
        columns = [
            *_if_several(_("Factor"), table["factor"]),
            *_if_several(_("Period"), table["period"]),
            Column(_("Level"), [_(LEVELS[level]) for level in table["level"]]),
            Column(_("Variance"), table["estimate"], "%.4g", _("In the marker's units, squared.")),
            Column(_("Standard error"), table["se"], "%.3g"),
        ]
        table_side, word_side = st.columns([3, 2], gap="large")
        with table_side:
            show_table(columns, "factor-variances", _height(table))
        with word_side:
            st.markdown(self.findings["variance"])
            st.caption(_("The smaller that share, the less a small sample says about its area."))

    def errors(self) -> None:
        table = self.model.correlated
        assert table is not None
        meaning = _("What the two items share beyond the factors. Near 0, it need not be freed.")
        columns = [
            Column(_("Item"), table["first"]),
            Column(_("Other item"), table["second"]),
            Column(_("Error correlation"), table["correlation"], "%.2f", meaning),
        ]
        show_table(columns, "error-correlations", _height(table))


@dataclass(frozen=True, eq=False)
class _ComponentViews:
    model: ComponentDiagnostics
    names: pd.Series
    findings: Mapping[str, str]
    colour: str

    def views(self) -> Views:
        return {
            "components": (_("Scree plot and biplot"), self.plots, True),
            "correlations": (_("Items"), self.items, True),
        }

    def plots(self) -> None:
        values = self.model.eigenvalues
        scree_side, biplot_side = st.columns([2, 3], gap="large")
        with scree_side:
            table = pd.DataFrame({"component": range(1, len(values) + 1), "eigenvalue": values})
            meaning = _("A steep fall after the first component means that one score is enough.")
            figure = charts.scree(values, self.colour)
            captioned(figure, "scree", table, self.findings["dominance"], meaning)
        with biplot_side:
            table = self.model.scores.assign(name=self.model.scores["area"].map(self.names))
            figure = charts.biplot(table, self.model.correlations, values, self.colour)
            caption = _("Dots are areas, arrows are items. The index runs from left to right.")
            meaning = _(
                "An area far along an arrow is high on that item, and arrows close together are "
                "items that go together. At most the {count} longest are drawn."
            ).format(count=charts.MOST_ARROWS)
            captioned(figure, "biplot", table, caption, meaning)

    def items(self) -> None:
        table = self.model.correlations
        meaning = _("The correlation, over the areas, of the item's mean with the component.")
        columns = [
            Column(_("Item"), table["item"]),
            Column(_("With the first component"), table["first"], "%.2f", meaning),
            Column(_("With the second"), table["second"], "%.2f", meaning),
        ]
        show_table(columns, "item-correlations", _height(table))


def _if_several(title: str, values: pd.Series) -> list[Column]:
    return [Column(title, values)] if values.nunique() > 1 else []


def _height(table: pd.DataFrame) -> int:
    return 30 * min(len(table), TABLE_ROWS) + 37
