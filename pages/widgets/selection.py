"""The indicator, period and methods in view, which hold across screens."""

import streamlit as st

from pages.widgets.binding import bound, choose
from pages.widgets.output import show_problems
from pages.widgets.session import current
from pages.widgets.shell import locked, required_results
from pages.widgets.text import escaped
from sae_core.evaluation.view import View
from sae_core.i18n import _, listing
from sae_core.results import Results

LATEST = "\0latest"


def choose_indicator(results: Results) -> str:
    return choose(_("Indicator"), list(results.indicators), "indicator")


def chosen_view() -> View:
    """Draw the pickers, and return what they choose. Ends the screen if that is nothing."""
    results = required_results()
    if not any(method.rows for method in results.methods.values()):
        show_problems(results.problems)
        locked(_("No method has produced estimates yet."), "methods")
    first, second, third = st.columns([2, 1.3, 5.7])
    with first:
        indicator = choose_indicator(results)
    with second:
        periods = [period for period in results.indicators[indicator].periods if period]
        period = choose(
            _("Period"),
            [LATEST, *reversed(periods)],
            "period",
            format_func=lambda period: _("Latest") if period == LATEST else period,
            disabled=len(periods) < 2,
            help=_("An estimate that spans several periods is shown under its last one."),
        )
    with third:
        methods = _choose_methods(list(results.methods))
    show_problems(results.problems)

    view = View.of(results, indicator, methods, None if period == LATEST else period)
    if not view.methods:
        locked(_("Choose a method that has estimates for this indicator and period."), "methods")
    absent = [name for name in methods if name not in view.methods]
    with st.container():
        if absent:
            text = _("No estimates for this indicator and period: {methods}.")
            st.caption(escaped(text.format(methods=listing(absent))))
    return view


def _choose_methods(names: list[str]) -> list[str]:
    """The hidden methods are what is remembered, so that a new method shows at once."""
    choices = current().choices
    shown = [name for name in names if name not in choices.get("hidden", ())]

    def store(chosen: list[str]) -> None:
        choices["hidden"] = [name for name in names if name not in chosen]

    st.multiselect(_("Methods"), names, **bound("methods", shown, store))
    return shown


def tabs(labels: dict[str, str], key: str) -> str:
    """A row of tabs, of which only the chosen one is computed. Returns its key in `labels`."""
    choices = current().choices
    chosen = choices.get(key) if choices.get(key) in labels else next(iter(labels))
    st.segmented_control(
        _("View"),
        list(labels),
        format_func=labels.__getitem__,
        required=True,
        label_visibility="collapsed",
        **bound(key, chosen, lambda new: choices.update({key: new})),
    )
    return str(chosen)
