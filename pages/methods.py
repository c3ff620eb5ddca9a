"""Methods: which can my data support, and what is missing for the others?"""

from functools import partial

import streamlit as st

from pages.widgets.method_form import method_form, offer_period_methods
from pages.widgets.output import show_problems
from pages.widgets.project_files import require_microdata
from pages.widgets.session import current
from pages.widgets.shell import go_to, link, required_results, screen
from pages.widgets.text import escaped
from sae_core.charts.theme import method_colour
from sae_core.i18n import _
from sae_core.methods.catalogue import KINDS
from sae_core.methods.composite.method import CompositeMethod
from sae_core.methods.contract import Method
from sae_core.study.editing import lacking
from sae_core.study.prepare import prepare

CARDS_IN_A_ROW = 4


def add(method: Method) -> None:
    session.edit(lambda study: study.with_method(method.replace(name=study.free_name(method.name))))


def remove(name: str) -> None:
    session.edit(lambda study: study.without_method(name))


def offers() -> None:
    """A button for each kind, and below them what the data lack for those that are out of reach."""
    reasons: dict[str, list[str]] = {}
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        for kind, make in KINDS.items():
            method = make(name=kind, kind=kind)
            reason = None if method.awaits_partner(data) else lacking(method, data)
            if reason:
                reasons.setdefault(str(reason), []).append(_(method.title))
            st.button(
                _(method.title),
                key=f"add-{kind}",
                icon=":material/add:",
                help=_(method.summary),
                disabled=reason is not None,
                on_click=partial(add, method),
            )
    with st.container():
        if reasons:
            lines = (f"**{', '.join(titles)}**: {escaped(why)}" for why, titles in reasons.items())
            st.caption("  \n".join(lines))
        offer_period_methods(data)


def card(method: Method) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        dot = f':color[●]{{foreground="{method_colour(results, method.name)}"}}'
        st.markdown(f"{dot} **{_(method.title)}**", width="stretch", help=_(method.summary))
        for action, icon, hint, act in (
            ("copy", "content_copy", _("Add a copy to vary"), partial(add, method)),
            ("remove", "delete", _("Remove"), partial(remove, method.name)),
        ):
            key = f"{action}-method-{method.name}"
            st.button(
                "", key=key, icon=f":material/{icon}:", help=hint, type="tertiary", on_click=act
            )
    method_form(method, data)
    if isinstance(method, CompositeMethod) and method.weights == "grid":
        key = f"edit-grid-{method.name}"
        if st.button(_("Edit the grid"), key=key, icon=":material/grid_on:"):
            session.choices["method"] = method.name
            go_to("weights")
    if any(problem.severity == "error" for problem in results.methods[method.name].problems):
        st.badge(_("Failed: see the message above"), color="red", icon=":material/error:")
    if results.methods[method.name].state != "final":
        st.badge(_("Provisional"), color="orange", icon=":material/hourglass_top:")


screen(_("Methods"), _("Which methods can my data support, and what is missing for the others?"))
session = current()
require_microdata()
results = required_results(needs_indicator=False)
study = session.study
data = prepare(study, session.cache).data

offers()
if not data.indicators:
    session.choices["data-tab"] = "indicators"
    st.info(_("The study has no indicator yet. Build one from the survey's columns."))
    link("data", _("Go to Data"))
st.subheader(_("In this study"), anchor=False)
show_problems(problem for method in results.methods.values() for problem in method.problems)
if not study.method:
    st.info(_("The study has no method yet. Add one above."))
for start in range(0, len(study.method), CARDS_IN_A_ROW):
    row = study.method[start : start + CARDS_IN_A_ROW]
    for method, place in zip(row, st.columns(CARDS_IN_A_ROW), strict=False):
        with place, st.container(border=True, height="stretch"):
            card(method)
