"""The figures that show which cells a table's model misses or leans on."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from sae_core.charts import theme
from sae_core.charts.diagnostics import dots, plot, straight_line
from sae_core.formats import fixed, percent
from sae_core.i18n import _

MOST_DOTS = 3000


def residuals_against_fitted(table: pd.DataFrame, limit: float, colour: str) -> go.Figure:
    shown = _thinned(table.dropna(subset=["residual"]), "residual")
    tip = _("{category}: direct {direct}, model {model}")
    values = (
        tip.format(
            category=theme.plain(category), direct=percent(100 * direct), model=percent(100 * model)
        )
        for category, direct, model in shown[
            ["category", "direct_share", "fitted_share"]
        ].to_numpy()
    )
    x = 100 * shown["fitted_share"]
    low, high = x.min(), x.max()
    traces = [
        dots(x, shown["residual"], theme.tips(shown["cell"], values), colour),
        _limit([low, high, None, low, high], [limit, limit, None, -limit, -limit], _("Outliers")),
    ]
    across, up = _("Fitted share of the cell (%)"), _("Standardised residual")
    return plot(_("Residuals against the fit"), traces, across, up)


def leverage(cells: pd.DataFrame, colour: str) -> go.Figure:
    shown, cut_off = _thinned(cells, "misfit_share"), 2 * cells["leverage"].mean()
    y = 100 * shown["misfit_share"]
    traces = [dots(shown["leverage"], y, _respondents(shown), colour)]
    if cut_off < 1:
        traces.append(_limit([cut_off, cut_off], [0, y.max()], _("Twice the mean leverage")))
    across, up = _("Leverage (0 to 1)"), _("Share of Pearson's statistic (%)")
    return plot(_("Leverage and misfit"), traces, across, up)


def influence(cells: pd.DataFrame, colour: str) -> go.Figure:
    shown = cells.nlargest(12, "influence").iloc[::-1]
    rows = list(range(len(shown)))
    bars = {"type": "bar", "orientation": "h", "x": shown["influence"], "y": rows}
    look = {"marker": {"color": colour}, "hovertext": _respondents(shown), "showlegend": False}
    across = _("Fall in the corrected statistic without the cell")
    figure = plot(_("The most influential cells"), [bars | look], across, "")
    names = [theme.plain(name, 48) for name in shown["cell"]]
    return figure.update_yaxes(tickvals=rows, ticktext=names, showgrid=False)


def _respondents(cells: pd.DataFrame) -> list[str]:
    text = _("Respondents: {count}")
    return theme.tips(cells["cell"], (text.format(count=fixed(n, 0)) for n in cells["n"]))


def _limit(x: list[Any], y: list[Any], name: str) -> dict[str, Any]:
    return straight_line(x, y, name, color=theme.MUTED, dash="dash")


def _thinned(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Of many rows, the most extreme and an even selection of the rest."""
    if len(table) <= MOST_DOTS:
        return table
    ranked = table.loc[table[column].abs().sort_values(ascending=False).index]
    return pd.concat([ranked.iloc[:300], ranked.iloc[300 :: len(table) // MOST_DOTS + 1]])
