"""The figures that show whether a model fits."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts import theme
from sae_core.evaluation.diagnostics import NEIGHBOURS, Line
from sae_core.evaluation.precision import NORMAL_95
from sae_core.formats import Measure, fixed, percent, significant, with_unit
from sae_core.i18n import _

HEIGHT = 360
MOST_TERMS = 20


def quantile_plot(points: pd.DataFrame, title: str, colour: str) -> go.Figure:
    tips = [fixed(value, 2) for value in points["observed"]]
    traces = [
        _diagonal(points["normal"], _("Normal")),
        dots(points["normal"], points["observed"], tips, colour),
    ]
    across = _("Expected if normal (standard deviations)")
    return plot(title, traces, across, _("Observed (standard deviations)"))


def against_direct(areas: pd.DataFrame, line: Line | None, share: bool, colour: str) -> go.Figure:
    measure = Measure(share)
    x, y = areas["model"] * measure.factor, areas["direct_estimate"] * measure.factor
    tip = _("Direct {direct}, model {model}")
    values = (
        tip.format(direct=measure.value(direct), model=measure.value(model))
        for direct, model in zip(areas["direct_estimate"], areas["model"], strict=True)
    )
    traces = [dots(x, y, theme.tips(areas["name"], values), colour), _diagonal(x, _("Equal"))]
    if line:
        ends = np.array([x.min(), x.max()])
        fitted = line.intercept * measure.factor + line.slope * ends
        traces.append(straight_line(ends, fitted, _("Fitted line")))
    across, up = (with_unit(label, measure.unit) for label in (_("Model"), _("Direct")))
    return plot(_("Direct estimates against the model's"), traces, across, up)


def shrinkage(areas: pd.DataFrame, colour: str) -> go.Figure:
    """Against the sample size, or where that is unknown against the direct standard error."""
    sized = bool((areas["n"] > 0).any())
    x = areas["n"] if sized else np.sqrt(areas["direct_variance"])
    tips = theme.tips(areas["name"], (fixed(value, 2) for value in areas["direct_weight"]))
    across = _("Respondents (log scale)") if sized else _("Direct standard error (log scale)")
    traces = [dots(x, areas["direct_weight"], tips, colour)]
    figure = plot(_("Shrinkage"), traces, across, _("Weight of the area's own sample (0 to 1)"))
    return figure.update_xaxes(_log_axis(x)).update_yaxes(range=[-0.03, 1.03])


def cv_gain(cvs: pd.DataFrame, colour: str) -> go.Figure:
    x, y = cvs["direct_cv_percent"], cvs["model_cv_percent"]
    moves = (f"{percent(before)} → {percent(after)}" for before, after in zip(x, y, strict=True))
    traces = [dots(x, y, theme.tips(cvs["name"], moves), colour), _diagonal(x, _("No gain"))]
    across, up = _("Direct CV (%, log scale)"), _("Model's CV (%, log scale)")
    figure = plot(_("Gain in CV"), traces, across, up)
    return figure.update_xaxes(_log_axis(x)).update_yaxes(_log_axis(pd.concat([x, y])))


def moran_plot(areas: pd.DataFrame, statistic: float, colour: str) -> go.Figure:
    x, y = areas["residual"], areas["neighbours"]
    ends = np.array([x.min(), x.max()])
    traces = [
        dots(x, y, theme.tips(areas["name"], map(significant, x)), colour),
        straight_line(ends, y.mean() + statistic * (ends - x.mean()), _("Slope: Moran's I")),
    ]
    up = _("Mean of its {count} nearest sampled areas").format(count=NEIGHBOURS)
    across = _("The area's residual (model's scale)")
    return plot(_("Do neighbours err alike?"), traces, across, up)


def mean_gaps(means: pd.DataFrame, colour: str) -> go.Figure:
    """The largest gaps, if there are too many covariates to name."""
    shown = means.loc[means["gap"].abs().sort_values(na_position="first").index[-MOST_TERMS:]]
    margin, rows = NORMAL_95 * shown["gap_se"], list(range(len(shown)))
    tips = theme.tips(shown["term"], (fixed(gap, 2, signed=True) for gap in shown["gap"]))
    points = dots(shown["gap"], rows, tips, colour)
    figure = plot(
        _("Survey against census means") if len(shown) == len(means) else _("The largest gaps"),
        [points | {"error_x": theme.error_bars(margin, margin, colour)}],
        _("Survey − census (standard deviations)"),
        "",
    )
    band = {"type": "rect", "x0": -0.1, "x1": 0.1, "y0": 0, "y1": 1, "yref": "paper"}
    look = {"fillcolor": theme.faded(theme.MUTED, 0.12), "line": {"width": 0}, "layer": "below"}
    names = [theme.plain(term, 24) for term in shown["term"]]
    figure.update_layout(shapes=[band | look], height=max(HEIGHT, 100 + 18 * len(shown)))
    return figure.update_yaxes(tickvals=rows, ticktext=names, range=[-0.7, len(rows) - 0.3])


def smoothed_variances(table: pd.DataFrame, colour: str) -> go.Figure:
    traces = []
    for column, name, ink in (
        ("direct_variance", _("Direct"), theme.NO_DATA),
        ("smoothed_variance", _("Smoothed"), colour),
    ):
        tips = theme.tips(table["name"], map(significant, table[column]))
        points = dots(table["n"], table[column], tips, ink)
        traces.append(points | {"name": name, "showlegend": True})
    across, up = _("Respondents (log scale)"), _("Sampling variance (log scale)")
    figure = plot(_("Variance smoothing"), traces, across, up)
    variances = pd.concat([table["direct_variance"], table["smoothed_variance"]])
    return figure.update_xaxes(_log_axis(table["n"])).update_yaxes(_log_axis(variances))


def plot(title: str, traces: list[dict[str, Any]], across: str, up: str) -> go.Figure:
    axes: dict[str, Any] = {"xaxis": {"title": {"text": across}}, "yaxis": {"title": {"text": up}}}
    return theme.figure(title, traces, HEIGHT, top=52, showlegend=True, **axes)


def _log_axis(values: pd.Series) -> dict[str, Any]:
    positive = values[values > 0]
    wide = len(positive) and positive.max() > 1000 * positive.min()
    narrow = len(positive) and positive.max() < 5 * positive.min()
    ticks = [step * 10.0**power for power in range(-12, 16) for step in (1, 2, 5)]
    if narrow or wide:
        return {"type": "log", "minorloglabels": "complete", "dtick": 1 if wide else "D1"}
    return {"type": "log", "tickvals": ticks, "tickformat": ",~g"}


def dots(x: Any, y: Any, tips: list[str], colour: str) -> dict[str, Any]:
    opacity = 0.85 if len(x) <= 1000 else 0.4
    marker = {"color": colour, "size": theme.marker_size(len(x)), "opacity": opacity}
    return {"mode": "markers", "x": x, "y": y, "marker": marker, "text": tips, "showlegend": False}


def straight_line(x: Any, y: Any, name: str, **look: Any) -> dict[str, Any]:
    line = {"color": theme.INK, "width": 1.6} | look
    return {"mode": "lines", "x": x, "y": y, "name": name, "line": line, "hoverinfo": "skip"}


def _diagonal(values: pd.Series, name: str) -> dict[str, Any]:
    ends = [values.min(), values.max()]
    return straight_line(ends, ends, name, color=theme.MUTED, dash="dash")
