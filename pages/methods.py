"""Methods: which can my data support, and what is missing for the others?"""

from functools import partial

import streamlit as st

from pages.widgets.method_form import method_form
from pages.widgets.output import download, show_problems
from pages.widgets.session import current
from pages.widgets.shell import go_to, required_results, screen
from pages.widgets.text import escaped
from sae_core.charts.theme import method_colour
from sae_core.i18n import _
from sae_core.methods.catalogue import KINDS
from sae_core.methods.composite.method import CompositeMethod
from sae_core.methods.contract import Method
from sae_core.publish.csv import output_tables, zipped
from sae_core.study.folder import study_files
from sae_core.study.prepare import prepare

CARDS_IN_A_ROW = 4


def add(method: Method) -> None:
    session.edit(lambda study: study.with_method(method.replace(name=study.free_name(method.name))))


def remove(name: str) -> None:
    session.edit(lambda study: study.without_method(name))


def offer(kind: str) -> None:
    method = KINDS[kind](name=kind, kind=kind)
    lacking = method.unsupported(data)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.markdown(f"**{_(method.title)}**", width="stretch")
        st.button(
            _("Add"),
            key=f"add-{kind}",
            icon=":material/add:",
            disabled=lacking is not None,
            on_click=partial(add, method),
        )
    st.caption(_(method.summary) + (f" **{escaped(lacking)}**" if lacking else ""))


def card(method: Method) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        dot = f':color[●]{{foreground="{method_colour(results, method.name)}"}}'
        st.markdown(f"{dot} **{_(method.title)}**", width="stretch")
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


screen(_("Methods"), _("Which methods can my data support, and what is missing for the others?"))
session = current()
results = required_results()
study = session.study
data = prepare(study, session.cache).data

for kind, place in zip(KINDS, st.columns(len(KINDS), border=True), strict=True):
    with place:
        offer(kind)
with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    st.subheader(_("In this study"), anchor=False)
    download(_("All results (CSV)"), lambda: zipped(output_tables(results)), "results.zip")
    download(
        _("Study with its data"),
        lambda: zipped(study_files(study)),
        "study.zip",
        help=_("Unpack it, then open it with `sae app study.toml` or run it with `sae run`."),
    )
show_problems(problem for method in results.methods.values() for problem in method.problems)
if not study.method:
    st.info(_("The study has no method yet. Add one above."))
for start in range(0, len(study.method), CARDS_IN_A_ROW):
    row = study.method[start : start + CARDS_IN_A_ROW]
    for method, place in zip(row, st.columns(CARDS_IN_A_ROW), strict=False):
        with place, st.container(border=True, height="stretch"):
            card(method)
