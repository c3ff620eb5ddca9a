"""Choropleth maps, side by side on one legend."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sae_core.charts import theme
from sae_core.charts.legends import Classing, Legend, legend_for, stepped_axis
from sae_core.evaluation.view import View
from sae_core.formats import Measure, percent, with_unit
from sae_core.i18n import N_, _
from sae_core.inputs.territory import Territory

QUANTITIES = {
    "estimate": N_("Estimate"),
    "rmse": N_("Root-MSE"),
    "cv_percent": N_("CV"),
    "quality": N_("Grade"),
}


@dataclass(frozen=True)
class MapStyle:
    classing: Classing = "continuous"
    classes: int = 5
    height: int = 520
    marked: str | None = None
    """The code of an area to outline."""


@dataclass(frozen=True, eq=False)
class _Panel:
    title: str
    values: pd.Series
    tips: list[str]


def method_maps(view: View, quantity: str, style: MapStyle) -> go.Figure:
    """A map of one of `QUANTITIES` for each method of the view."""
    measure, label = Measure(view.share), _(QUANTITIES[quantity])
    values = view.column(quantity)
    if quantity == "quality":
        grades = view.results.scale.grades
        values = values.map({grade: at for at, grade in enumerate(grades)}.get).astype(float)
        axis = stepped_axis([_(grade) for grade in grades], theme.ERRORS, _("Quality grade"))
        legend = Legend(axis, lambda values: values)
    else:
        unit, factor, ramp = {
            "estimate": (measure.unit, measure.factor, theme.LEVELS),
            "rmse": (measure.gap_unit, measure.factor, theme.ERRORS),
            "cv_percent": ("%", 1, theme.ERRORS),
        }[quantity]
        values = values * factor
        legend = _legend(view, values, with_unit(label, unit), ramp, style, centred=False)
    panels = [
        _Panel(theme.method_title(view, method), values[method], estimate_tips(rows, measure))
        for method, rows in view.methods.items()
    ]
    blank = _("No estimate") if quantity == "estimate" else _("No estimate or no MSE")
    return _draw(view.results.territory, f"{label}: {view.label}", panels, legend, blank, style)


def difference_map(view: View, first: str, second: str, style: MapStyle) -> go.Figure:
    """`first` minus `second`."""
    measure, estimates = Measure(view.share), view.column("estimate")
    gap = estimates[first] - estimates[second]
    tips = theme.tips(
        view.names,
        (f"{first}: {measure.value(value)}" for value in estimates[first]),
        (f"{second}: {measure.value(value)}" for value in estimates[second]),
        (_("Difference: {gap}").format(gap=measure.gap(value, signed=True)) for value in gap),
    )
    heading = _("{first} minus {second}").format(
        first=theme.method_title(view, first), second=theme.method_title(view, second)
    )
    values, label = gap * measure.factor, with_unit(_("Difference"), measure.gap_unit)
    legend = _legend(view, values.to_frame(), label, theme.GAPS, style, centred=True)
    title = _("Difference: {indicator}").format(indicator=view.label)
    panels = [_Panel(heading, values, tips)]
    return _draw(view.results.territory, title, panels, legend, _("No estimate"), style)


def estimate_tips(rows: pd.DataFrame, measure: Measure) -> list[str]:
    level, spread = (
        _("{estimate} (95% interval: {interval})"),
        _("Root-MSE {rmse}, CV {cv}, {grade}"),
    )
    first, second = [], []
    columns = ("estimate", "lower", "upper", "rmse", "cv_percent", "quality")
    for estimate, lower, upper, rmse, cv, grade in zip(*map(rows.get, columns), strict=True):
        if np.isfinite(rmse):
            interval = measure.interval(lower, upper)
            first.append(level.format(estimate=measure.value(estimate), interval=interval))
            second.append(spread.format(rmse=measure.gap(rmse), cv=percent(cv), grade=_(grade)))
        else:
            first.append(measure.value(estimate))
            second.append(_("Precision unknown") if np.isfinite(estimate) else _("No estimate"))
    return theme.tips(rows["area_name"], first, second)


def _legend(
    view: View, values: pd.DataFrame, title: str, ramp: list[str], style: MapStyle, centred: bool
) -> Legend:
    pooled = values.loc[view.results.territory.drawn.index].to_numpy(float).ravel()
    return legend_for(pooled, title, ramp, style.classing, style.classes, centred)


def _draw(
    territory: Territory,
    title: str,
    panels: list[_Panel],
    legend: Legend,
    blank_label: str,
    style: MapStyle,
) -> go.Figure:
    boundaries, drawn = territory.boundaries, territory.drawn
    assert boundaries is not None
    backdrop = territory.backdrop
    map_names = {place.code: place.name or place.code for place in boundaries.places}
    west, south, east, north = boundaries.bounds([*drawn, *backdrop])
    margin = 0.01 * max(east - west, north - south)
    border = {"color": "rgba(28,43,57,0.45)", "width": 0.5 if len(drawn) < 300 else 0.1}

    def shapes(polygons: list[str], geo: str, **keys: Any) -> dict[str, Any]:
        geojson = boundaries.geojson(polygons)
        steady = {"marker": {"opacity": 1}}
        return {
            "type": "choropleth",
            "geo": geo,
            "geojson": geojson,
            "locations": polygons,
            "marker": {"line": border},
            "selected": steady,
            "unselected": steady,
        } | keys

    def flat(colour: str, count: int) -> dict[str, Any]:
        return {"z": [0] * count, "colorscale": [[0, colour], [1, colour]], "showscale": False}

    columns = len(panels) if len(panels) <= 2 else 2 if len(panels) <= 4 else 3
    rows = -(-len(panels) // columns)
    domains = theme.panels(len(panels), columns, (0.01, 0.12 / rows))
    traces: list[dict[str, Any]] = []
    geos: dict[str, Any] = {}
    any_blank = False
    for number, (panel, domain) in enumerate(zip(panels, domains, strict=True), 1):
        geo = f"geo{number}" if number > 1 else "geo"
        geos[geo] = {
            "domain": domain,
            "visible": False,
            "projection": {"type": "mercator", "rotation": {"lon": (west + east) / 2}},
            "lonaxis": {"range": [west - margin, east + margin]},
            "lataxis": {"range": [max(south - margin, -85), min(north + margin, 85)]},
        }
        tips = pd.Series(panel.tips, panel.values.index)
        known = panel.values[drawn.index].notna()
        shown, blank = drawn[known], drawn[~known]
        if len(shown):
            z = legend.position(panel.values[shown.index].to_numpy(float))
            text = list(tips[shown.index])
            traces.append(shapes(list(shown), geo, z=z, text=text, coloraxis="coloraxis"))
        if len(blank) or backdrop:
            outside = theme.tips(
                map(map_names.__getitem__, backdrop), [blank_label] * len(backdrop)
            )
            keys = flat(theme.NO_DATA, len(blank) + len(backdrop))
            keys |= {"text": [*tips[blank.index], *outside], "name": blank_label}
            traces.append(shapes([*blank, *backdrop], geo, showlegend=not any_blank, **keys))
            any_blank = True
        if style.marked in drawn.index:
            outline = {"line": {"color": theme.INK, "width": 2}}
            keys = flat("rgba(0,0,0,0)", 1) | {"marker": outline, "hoverinfo": "skip"}
            traces.append(shapes([drawn[style.marked]], geo, **keys))
    return theme.figure(
        title,
        traces,
        style.height + style.height // 2 * max(rows - 2, 0),
        top=56,
        coloraxis=legend.axis,
        showlegend=any_blank,
        legend={"x": 0, "y": 0, "yanchor": "top", "itemclick": False, "itemdoubleclick": False},
        annotations=[theme.panel_title(p.title, at) for p, at in zip(panels, domains, strict=True)],
        **geos,
    )
