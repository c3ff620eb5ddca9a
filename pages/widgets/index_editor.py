"""Building an index from items, and the loading pattern of a model for it."""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import streamlit as st

from pages.widgets.binding import several
from pages.widgets.draft import Draft, being_edited, frequencies
from pages.widgets.margin_form import Binder, Margins
from pages.widgets.output import Column, show_table
from pages.widgets.session import current
from sae_core.i18n import Message, _
from sae_core.inputs.answers import answers
from sae_core.inputs.tables import Table
from sae_core.methods.contract import Method
from sae_core.methods.data import Data
from sae_core.study.model import Study

MOST_FACTORS = 5
Adding = Callable[[list[dict[str, Any]], str | None, Study], Study]


def index_form(adding: Adding, table: Table) -> None:
    draft = Draft("index", table, being_edited("index", current().study.indicator))
    items = draft.columns(
        _("Items: the first sets the index's unit and direction"),
        "columns",
        help=_("Numbers that rise with what the index measures. Derived columns can be items."),
    )
    if not items:
        st.caption(
            _("One score for each area from several questions. Recode words as numbers first.")
        )
        return
    left, right = st.columns(2)
    with left:
        key = draft.key("reverse", [])
        st.session_state[key] = [name for name in st.session_state[key] if name in items]
        reverse = several(
            _("Reversed items"),
            items,
            key=key,
            placeholder=_("None"),
            help=_("Those where a higher answer means less of what the index measures."),
        )
        missing = draft.missing(frequencies(table, items))
        name = st.text_input(_("Name"), placeholder="index", key=draft.key("name", "")).strip()
    with right:
        given = [answers(table, item, missing) for item in items]
        show_table(
            [
                Column(_("Item"), items),
                Column(_("Values"), [each.nunique() for each in given], "%d"),
                Column(_("Missing"), np.array([each.isna().sum() for each in given]), "%,.0f"),
            ],
            "items",
            height=min(187, 37 + 30 * len(items)),
        )
    draft.suggest_missing(items, missing)
    keys = {"name": name or "index", "kind": "index", "columns": items}
    keys |= {"reverse": reverse, "missing": missing}
    change = partial(adding, [keys], draft.start.get("name"))
    draft.buttons(_("Add the index"), change, Message("{name} is saved.", name=keys["name"]))


def factors_field(method: Method, help: str, value: Margins, data: Data, bind: Binder) -> None:
    """A list of items for each factor, and an empty one to begin another."""
    items = list(dict.fromkeys([*_items(method, data), *(name for own in value for name in own)]))

    def with_factor(position: int, chosen: list[str]) -> Margins:
        return tuple(filter(None, (*value[:position], tuple(chosen), *value[position + 1 :])))

    for position, own in enumerate([*value, ()][:MOST_FACTORS]):
        several(
            _("Items of factor {number}").format(number=position + 1),
            items,
            help=help,
            wrap=True,
            placeholder=_("Add a factor") if position else _("All items"),
            **bind(f"factors:{position}", list(own), partial(with_factor, position)),
        )


def pairs_field(
    method: Method, label: str, help: str, value: Margins, data: Data, bind: Binder
) -> None:
    others = [pair for pair in combinations(_items(method, data), 2) if pair[::-1] not in value]
    pairs = {" & ".join(pair): pair for pair in [*value, *others]}
    several(
        label,
        list(pairs),
        help=help,
        wrap=True,
        placeholder=_("None"),
        **bind("correlated", list(pairs)[: len(value)], lambda new: tuple(map(pairs.get, new))),
    )


def _items(method: Method, data: Data) -> list[str]:
    sections = [
        each for name, each in data.sections.items() if name in (method.indicators or [name])
    ]
    return list(dict.fromkeys(name for each in sections for name in each.columns))
