"""The figures that show how the items make up an index."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.arrays import Floats
from sae_core.charts import theme
from sae_core.charts.diagnostics import HEIGHT, dots, plot
from sae_core.evaluation.precision import NORMAL_95
from sae_core.formats import fixed, percent, significant
from sae_core.i18n import _

MOST_ARROWS = 20


def loadings(table: pd.DataFrame, colour: str) -> go.Figure:
    names = list(table["item"])
    if table.factor.nunique() > 1:
        names = [f"{number} · {item}" for number, item in zip(table.factor, names, strict=True)]
    rows, margin = list(range(len(table))), NORMAL_95 * table["se"].fillna(0)
    tips = theme.tips(names, (significant(value, 3) for value in table["estimate"]))
    points = dots(table["estimate"], rows, tips, colour)
    points["error_x"] = theme.error_bars(margin, margin, colour)
    figure = plot(_("Loadings"), [points], _("Item's units for one unit of the index"), "")
    figure.update_layout(height=max(HEIGHT, 100 + 18 * len(rows)), margin_t=36)
    figure.update_xaxes(rangemode="tozero", zeroline=True, zerolinecolor=theme.MUTED)
    labels = [theme.plain(name, 24) for name in names]
    figure.update_yaxes(ticklabelstandoff=6)
    return figure.update_yaxes(tickvals=rows, ticktext=labels, range=[len(rows) - 0.3, -0.7])


def scree(eigenvalues: Floats, colour: str) -> go.Figure:
    numbers, shares = np.arange(1, len(eigenvalues) + 1), 100 * eigenvalues / eigenvalues.sum()
    tips = theme.tips(map(str, numbers), map(percent, shares))
    line = dots(numbers, shares, tips, colour) | {"mode": "lines+markers"}
    figure = plot(_("Scree plot"), [line], _("Component"), _("Share of the variance (%)"))
    figure.update_xaxes(tick0=1, dtick=1 + len(numbers) // 16)
    return figure.update_yaxes(rangemode="tozero").update_layout(margin_t=36)


def biplot(
    scores: pd.DataFrame, correlations: pd.DataFrame, eigenvalues: Floats, colour: str
) -> go.Figure:
    """Gabriel (1971): standardised scores, and the items' correlations stretched alike."""
    both = ["first", "second"]
    x, y = (scores[both] / scores[both].std()).fillna(0).to_numpy().T
    reach = max(np.abs([x, y]).max(), 1)
    points = dots(x, y, theme.tips(scores["name"]), theme.faded(colour, 0.7))
    items = correlations.fillna(0)
    items = items.loc[(items[both] ** 2).sum(axis=1).nlargest(MOST_ARROWS).index]
    items = items.sort_values("second")
    ends = items[both].to_numpy() * reach
    line = {"mode": "lines", "hoverinfo": "skip", "showlegend": False}
    traces, labels = [points], []
    # The items of a good index point the same way, so their names stand in a column beside them.
    for side in (-1, 1):
        own = np.flatnonzero((ends[:, 0] >= 0) == (side > 0))
        heights = reach * (2 * (np.arange(len(own)) + 0.5) / max(len(own), 1) - 1)
        for at, height in zip(own, heights, strict=True):
            (across, up), edge = ends[at], side * 1.15 * reach
            look = {"color": theme.NO_DATA, "width": 1, "dash": "dot"}
            traces.append(line | {"x": [across, edge], "y": [up, height], "line": look})
            item = items.iloc[at]
            labels += [_arrow(across, up), _label(item, edge, height)]
    shares = 100 * np.append(eigenvalues, 0)[:2] / eigenvalues.sum()
    figure = plot(
        _("Biplot"),
        traces,
        _("First component, {share} (standard deviations)").format(share=percent(shares[0], 0)),
        _("Second component, {share}").format(share=percent(shares[1], 0)),
    )
    left, right = (2.3, 2.3) if (ends[:, 0] < 0).any() else (1.1, 1.9)
    figure.update_xaxes(range=[-left * reach, right * reach])
    figure.update_yaxes(range=[-1.1 * reach, 1.1 * reach])
    return figure.update_layout(annotations=labels, margin_t=36)


def _arrow(x: float, y: float) -> dict[str, Any]:
    start = {"ax": 0, "ay": 0, "axref": "x", "ayref": "y"}
    look = {"arrowhead": 2, "arrowwidth": 1.2, "arrowcolor": theme.INK}
    return {"x": x, "y": y, "text": ""} | start | look


def _label(item: pd.Series, x: float, y: float) -> dict[str, Any]:
    tip = _("Correlations: {first} and {second}")
    tip = tip.format(first=fixed(item["first"], 2), second=fixed(item["second"], 2))
    return {
        "x": x,
        "y": y,
        "text": theme.plain(item["item"], 18),
        "hovertext": theme.tips([item["item"]], [tip])[0],
        "xanchor": "left" if x > 0 else "right",
        "showarrow": False,
        "font": {"size": 12},
    }
