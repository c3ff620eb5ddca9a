"""A method's form on the Methods screen, built from the fields that the method declares."""

from functools import partial
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import streamlit as st

from pages.widgets.binding import bound, several
from pages.widgets.index_editor import factors_field, pairs_field
from pages.widgets.margin_form import margins_field, structure_field
from pages.widgets.session import current
from pages.widgets.text import escaped
from sae_core.formats import brief
from sae_core.i18n import Message, _, listing
from sae_core.inputs.typed import typed_number
from sae_core.methods.catalogue import choice_label
from sae_core.methods.contract import Method
from sae_core.methods.data import Data
from sae_core.study.editing import methods_for_periods
from sae_core.study.model import Study
from sae_core.study.validation import validated

NO_CHOICE = ""
_RARE = (
    "periods",
    "categorical",
    "variance_covariates",
    "shift",
    "weighted",
    "residuals",
    "preserve",
    "pool_periods",
)


def name_field(method: Method, colour: str) -> None:
    st.text_input(
        f':color[●]{{foreground="{colour}"}} **{_(method.title)}**',
        max_chars=40,
        help=_(method.summary) + " " + _("The name typed here labels it in every figure."),
        **_binding(method, "name", method.name, str.strip),
    )


def main_fields(method: Method, data: Data) -> None:
    for key in _keys(method)[0]:
        _field(method, key, data)


def other_fields(method: Method, data: Data) -> None:
    """Behind a button, which counts those that are set."""
    if keys := _keys(method)[1]:
        fields = type(method).model_fields
        count = sum(getattr(method, key) != fields[key].default for key in keys)
        label = _("More ({count})").format(count=count) if count else _("More")
        with st.popover(label, type="tertiary", key=f"more-{method.name}"):
            for key in keys:
                _field(method, key, data)


def _keys(method: Method) -> tuple[list[str], list[str]]:
    """The main keys and the others. A method with no keys of its own has room for them all."""
    fields = type(method).model_fields
    keys = [key for key, field in fields.items() if field.title and method.applies(key)]
    rare = [key for key in keys if key in Method.model_fields or key in _RARE]
    main = [key for key in keys if key not in rare]
    return (main, rare) if main else (rare, [])


def offer_period_methods(data: Data) -> None:
    session = current()
    if methods := methods_for_periods(session.study, data):
        text = _("The data span several periods, which allows these methods too: {names}.")
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            names = listing(method.name for method in methods)
            st.info(escaped(text.format(names=names)), icon=":material/lightbulb:")
            st.button(
                _("Add them"),
                key="add-period-methods",
                type="primary",
                on_click=session.edit,
                args=(lambda study: study.replace(method=(*study.method, *methods)),),
            )


def _field(method: Method, key: str, data: Data) -> None:
    field, value = type(method).model_fields[key], getattr(method, key)
    label, help = _(field.title or key), _(field.description or "")

    def bind(name: str, shown: Any, convert: Any) -> dict[str, Any]:
        return _binding(method, key, shown, convert, name)

    if key in ("update", "preserve"):
        margins_field(key, label, help, value or (), data, bind)
    elif key == "factors":
        factors_field(method, help, value, data, bind)
    elif key == "correlated":
        pairs_field(method, label, help, value, data, bind)
    elif key == "structure":
        structure_field(method, label, help, value, bind)
    elif choices := _choices(field.annotation):
        st.selectbox(
            label,
            choices,
            format_func=lambda each: choice_label(key, each) or _("Nothing"),
            help=help,
            **_binding(method, key, value or NO_CHOICE, lambda new: new or None),
        )
    elif isinstance(value, bool):
        st.toggle(label, help=help, **_binding(method, key, value, bool))
    elif isinstance(value, int):
        step = 100 if key == "bootstrap" else 1
        st.number_input(label, step=step, help=help, **_binding(method, key, value, int))
    elif isinstance(value, float):
        st.text_input(label, help=help, **_binding(method, key, brief(value), typed_number))
    else:
        options = list(dict.fromkeys([*method.options(key, data), *(value or ())]))
        several(
            label,
            options,
            placeholder=_("Automatic choice") if field.default is None else _("None chosen"),
            wrap=True,
            help=help,
            disabled=not options,
            **_binding(method, key, list(value or ()), lambda new: tuple(new) or field.default),
        )


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    parts = get_args(annotation)
    choices = [choice for part in parts for choice in _choices(part)]
    return [NO_CHOICE, *choices] if choices and NoneType in parts else choices


def _binding(method: Method, key: str, value: Any, convert: Any, name: str = "") -> dict[str, Any]:
    def change(new: Any, study: Study) -> Study:
        where = Message("Method {name}", name=method.name)
        keys = method.model_dump(by_alias=False, exclude_unset=True) | {key: convert(new)}
        changed = validated(type(method), keys, where)
        return study.with_method(changed, instead_of=method.name)

    return bound(
        f"method:{method.name}:{name or key}",
        value,
        lambda new: current().edit(partial(change, new)),
    )
