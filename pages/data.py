"""Data: was my file read rightly, which column is what, and is it ready to use?"""

import streamlit as st

from pages.widgets.binding import bound
from pages.widgets.map_editor import edit_map
from pages.widgets.matching_report import show_matching
from pages.widgets.output import show_problem, show_problems
from pages.widgets.selection import tabs
from pages.widgets.session import current
from pages.widgets.shell import screen
from pages.widgets.table_editor import edit_table
from pages.widgets.text import escaped
from sae_core.formats import fixed
from sae_core.i18n import _, listing
from sae_core.inputs.periods import in_order
from sae_core.problems import InputError
from sae_core.study.prepare import Inputs, prepare


def readiness() -> Inputs | None:
    try:
        inputs = prepare(session.study, session.cache)
    except InputError as error:
        show_problem(error.problem)
        return None
    indicators = inputs.data.indicators
    periods = in_order(period for each in indicators.values() for period in each.periods if period)
    summary = _("Ready. Areas: {areas}. Indicators: {indicators}. Periods: {periods}.").format(
        areas=fixed(len(inputs.data.territory.areas), 0),
        indicators=listing(indicators, most=4),
        periods=listing(periods, most=6) if periods else _("one"),
    )
    st.success(escaped(summary), icon=":material/check_circle:")
    show_problems(inputs.problems, notes=True)
    return inputs


def about() -> None:
    def store(key: str, text: str) -> None:
        session.edit(lambda study: study.replace(**{key: text.strip()}))

    st.text_input(
        _("Title of the study"),
        **bound("title", session.study.title, lambda text: store("title", text)),
    )
    st.text_area(
        _("Source of the data"),
        help=_("Shown under the map on Start."),
        **bound("credit", session.study.credit, lambda text: store("credit", text)),
    )


screen(_("Data"), _("Was my file read rightly, which column is what, and is it ready to use?"))
session = current()
purposes = {
    "direct": _(
        "**Your survey's estimates**: a row for each area, indicator and period, with its CV or "
        "standard error. Add rows for the regions if you have them."
    ),
    "areas": _("**Optional.** A row for each area, with its name, region and R-indicator."),
    "reference": _("**Optional.** A larger survey's estimates, to check the methods against."),
    "population": _(
        "**Optional.** Each area's population, for sample-size weights and for making areas add "
        "up to their region."
    ),
}
with st.container():
    inputs = readiness()
tab = tabs(
    {
        "direct": _("Estimates"),
        "areas": _("Areas"),
        "map": _("Map"),
        "reference": _("Reference survey"),
        "population": _("Population"),
        "matching": _("Area matching"),
        "about": _("Title and source"),
    },
    "data-tab",
)
if tab in purposes:
    edit_table(tab, purposes[tab])
elif tab == "map":
    edit_map()
elif tab == "about":
    about()
elif inputs:
    show_matching(inputs)
else:
    st.info(_("The report appears once the message above is dealt with."))
