"""One input table on the Data screen: upload, preview, roles, and how the file was read."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages.widgets.binding import bound, upload
from pages.widgets.output import download, show_problem
from pages.widgets.session import current
from pages.widgets.text import escaped
from sae_core.examples.templates import template
from sae_core.formats import fixed
from sae_core.i18n import N_, Message, _
from sae_core.inputs.roles import EstimatesSection, TableSection
from sae_core.inputs.source import Source
from sae_core.inputs.tables import FILE_TYPES, ReadOptions, Table
from sae_core.problems import InputError
from sae_core.study import editing
from sae_core.study.model import Study
from sae_core.study.validation import validated

PREVIEW_ROWS = 200
NO_COLUMN = ""
_PRECISION = ("variance", "se", "cv_percent")
_SCALES: dict[str, dict[str, Any]] = {
    N_("Percentages: 35 means 35%"): {"percent": True, "unit": None},
    N_("Fractions: 0.35 means 35%"): {"percent": False, "unit": "share"},
    N_("Other numbers, such as a mean income"): {"percent": False, "unit": "number"},
}
_READING: dict[str, tuple[str, dict[str, str]]] = {
    "encoding": (
        N_("Encoding"),
        {
            "utf-8": "UTF-8",
            "cp1252": N_("Western (Windows-1252)"),
            "cp1250": N_("Central European (Windows-1250)"),
            "cp1251": N_("Cyrillic (Windows-1251)"),
            "cp850": "DOS (850)",
            "mac_roman": "Mac Roman",
            "utf-16": "UTF-16",
        },
    ),
    "separator": (
        N_("Separator"),
        {",": N_("Comma"), ";": N_("Semicolon"), "\t": N_("Tab"), "|": N_("Vertical bar")},
    ),
    "decimal": (N_("Decimal mark"), {".": N_("Point: 1.5"), ",": N_("Comma: 1,5")}),
    "dash": (N_("A dash means"), {"zero": N_("Zero"), "missing": N_("No value")}),
}
_ROWS = {
    "header_row": N_("First header row"),
    "header_rows": N_("Header rows"),
    "last_row": N_("Last row of data"),
}


def edit_table(key: str, purpose: str) -> None:
    session = current()
    section: TableSection | None = getattr(session.study, key)
    left, right = st.columns([5, 6], gap="medium")
    with left:
        st.markdown(purpose)
        upload(
            _("Upload a CSV or Excel file"),
            f"upload-{key}",
            FILE_TYPES,
            lambda source: take_table(key, source),
            label_visibility="collapsed",
        )
        with st.container(horizontal=True):
            download(_("Download a template"), lambda: template(key), f"{key}-template.csv")
            if section and section.file and key != "direct":
                st.button(
                    _("Remove this table"),
                    key=f"remove-{key}",
                    type="tertiary",
                    icon=":material/delete:",
                    on_click=session.edit,
                    args=(lambda study: editing.without_table(study, key),),
                )
    if section is None or not section.file:
        return
    try:
        table = session.cache.table(session.study.files.source(section.file), section)
    except InputError as error:
        with right:
            show_problem(error.problem)
            _reading(key, section, None)
        return
    with left:
        _roles(key, section, table)
    with right:
        size = _("{rows} rows, {columns} columns").format(
            rows=fixed(len(table.frame), 0), columns=len(table.columns)
        )
        st.markdown(f"**{escaped(table.name)}** · {size}")
        preview = table.frame.head(PREVIEW_ROWS).rename_axis(_("Row"))
        st.dataframe(pd.DataFrame(preview), height=370, row_height=28, placeholder="")
        with st.expander(_("How the file was read"), icon=":material/tune:"):
            _reading(key, section, table)


def take_table(key: str, source: Source) -> None:
    """One's own estimates start a new study: an example's other tables must not mix with them."""
    session = current()
    old = session.study
    fresh = key == "direct" and session.is_example
    base = Study(title=source.name.rsplit(".", 1)[0]) if fresh else old
    try:
        study = editing.with_table(base, key, source, session.cache)
    except InputError as error:
        session.pending.append(error.problem)
        return
    if fresh or (key == "direct" and not old.method):
        methods = tuple(method.for_other_data() for method in old.method) or editing.USUAL_METHODS
        session.open(editing.with_supported_methods(study, methods, session.cache))
    else:
        session.keep(study)
    said = Message("{file} is read. The roles are guesses: please check them.", file=source.name)
    if fresh:
        said = Message("{said} The example's tables are closed; Undo brings them back.", said=said)
    session.tell(said)


def _change(key: str, **changes: Any) -> None:
    def change(study: Study) -> Study:
        section = getattr(study, key)
        keys = section.model_dump() | changes
        return study.replace(**{key: validated(type(section), keys, section.file)})

    current().edit(change)


def _roles(key: str, section: TableSection, table: Table) -> None:
    fields = type(section).model_fields

    def store(role: str, column: str) -> None:
        rivals = dict.fromkeys(_PRECISION) if role in _PRECISION and column else {}
        _change(key, **(rivals | {role: column or None}))

    roles = section.roles()
    for start in range(0, len(roles), 3):
        for role, place in zip(roles[start : start + 3], st.columns(3), strict=False):
            value = getattr(section, role) or NO_COLUMN
            optional = [] if role == "area" or fields[role].is_required() else [NO_COLUMN]
            columns: list[str] = list(dict.fromkeys([*optional, *table.columns, value]))
            place.selectbox(
                _(fields[role].title or role),
                columns,
                format_func=lambda column: column or "–",
                help=_(fields[role].description or ""),
                **bound(f"{key}:{role}", value, partial(store, role)),
            )
    if isinstance(section, EstimatesSection):
        names = [*_SCALES, NO_COLUMN]
        scale = names[0 if section.percent else {"share": 1, "number": 2, None: 3}[section.unit]]
        st.selectbox(
            _("The estimates are"),
            list(dict.fromkeys([*_SCALES, scale])),
            format_func=lambda name: _(name) or _("Fractions where all lie in 0–1"),
            **bound(f"{key}:scale", scale, lambda name: _change(key, **_SCALES.get(name, {}))),
        )


def _worded(names: dict[str, str], value: str) -> str:
    return _(names.get(value, value))


def _reading(key: str, section: TableSection, table: Table | None) -> None:
    """What the reader decided, each of which can be overruled."""
    decided = table.decided if table else section.reading()

    def overrule(**changes: Any) -> None:
        session = current()
        session.edit(lambda study: editing.reread(study, key, changes, session.cache))

    def store(option: str) -> Any:
        return lambda value: overrule(**{option: value})

    with st.container(horizontal=True):
        if table and len(table.sheets) > 1:
            keys = bound(f"{key}:sheet", decided.sheet, store("sheet"))
            st.selectbox(_("Sheet"), table.sheets, width=170, **keys)
        for option, (label, names) in _READING.items():
            value = getattr(decided, option)
            if value is not None:
                st.selectbox(
                    _(label),
                    list(dict.fromkeys([*names, value])),
                    format_func=partial(_worded, names),
                    width=170,
                    **bound(f"{key}:{option}", value, store(option)),
                )
        for option, label in _ROWS.items():
            keys = bound(f"{key}:{option}", getattr(decided, option), store(option))
            st.number_input(_(label), value=None, step=1, width=170, **keys)
    if decided.fill_labels is not None:
        keys = bound(f"{key}:fill_labels", decided.fill_labels, store("fill_labels"))
        st.toggle(_("Repeat a label down the blank cells below it"), **keys)
    if section.reading() != ReadOptions():
        st.button(
            _("Detect everything again"),
            key=f"{key}:detect",
            on_click=overrule,
            kwargs=dict.fromkeys(ReadOptions.model_fields),
        )
