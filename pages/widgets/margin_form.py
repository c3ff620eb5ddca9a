"""Pickers for the keys of the SPREE methods that name margins or another method."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import streamlit as st

from pages.widgets.binding import several
from pages.widgets.session import current
from sae_core.i18n import _
from sae_core.methods.contract import Method
from sae_core.methods.data import Data
from sae_core.methods.unit_level import UnitLevelMethod

Margins = tuple[tuple[str, ...], ...]
Binder = Callable[[str, Any, Callable[[Any], Any]], dict[str, Any]]
"""Given a name for the widget, its value and a conversion to the key's value: its arguments."""
OWN = ""


def thesis_models(first: str, second: str) -> dict[str, Margins]:
    """Models (a) to (d) of Seijas's thesis, whose two group columns are sex and age."""
    both: Margins = ((first, second), ("area",))
    return {
        "a": ((first,), (second,), ("area",)),
        "b": both,
        "c": (*both, ("area", first)),
        "d": (*both, ("area", second)),
    }


def margins_field(
    key: str, label: str, help: str, value: Margins, data: Data, bind: Binder
) -> None:
    columns = list(dict.fromkeys(name for each in data.sections.values() for name in each.by))
    if key == "update" and len(columns) >= 2:
        _presets(thesis_models(*columns[:2]), value, bind)
    places = ["area", *(["region"] if data.territory.regions else [])]
    within = [each for size in (1, 2, 3) for each in combinations(columns, size)]
    crossed = [(place, *each) for place in places for each in [(), *within] if len(each) < 3]
    chosen = [margin for margin in value if margin]
    own = {frozenset(margin) for margin in chosen}
    options = {
        " × ".join(margin): margin
        for margin in [*chosen, *(each for each in within + crossed if frozenset(each) not in own)]
    }
    nothing: Margins = ((),) if key == "update" else ()
    several(
        label,
        list(options),
        help=help,
        wrap=True,
        placeholder=_("Category totals alone") if key == "update" else _("The whole structure"),
        **bind(
            key, list(options)[: len(chosen)], lambda new: tuple(map(options.get, new)) or nothing
        ),
    )


def structure_field(method: Method, label: str, help: str, value: str, bind: Binder) -> None:
    words = {"census": _("The census")}
    if "update" in type(method).model_fields:
        words["none"] = _("None: a conventional logit")
    for other in current().study.method:
        if isinstance(other, UnitLevelMethod):
            words.setdefault(other.name, _("Predicted by {name}").format(name=other.name))
    words.setdefault(value, value)
    st.selectbox(
        label,
        list(words),
        format_func=words.__getitem__,
        help=help,
        **bind("structure", value, str),
    )


def _presets(models: dict[str, Margins], value: Margins, bind: Binder) -> None:
    def plain(margins: Margins) -> set[frozenset[str]]:
        return set(map(frozenset, margins))

    current_model = next((name for name in models if plain(models[name]) == plain(value)), OWN)
    st.selectbox(
        _("Model"),
        [OWN, *models],
        format_func=lambda name: (
            _("Model ({letter})").format(letter=name) if name else _("Your own")
        ),
        help=_(
            "The thesis's models, from few margins to many: (a) each group column and the area; "
            "(b) the two columns crossed, and the area; (c) and (d) also cross the area with the "
            "first column, or with the second."
        ),
        **bind("preset", current_model, lambda name: models.get(name, value)),
    )
