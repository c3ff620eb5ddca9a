"""Writing text and tables on Excel sheets. A user's text is only ever written as text."""

import re
from collections.abc import Iterable, Sequence
from math import ceil, isfinite
from typing import Any

import numpy as np

from sae_core.charts.theme import INK, MUTED, RULE
from sae_core.publish.blocks import Block, Column, Table, Text

MOST_ROWS = 1_048_576
LONGEST_NAME, LONGEST_TEXT = 31, 32_767
WIDEST = 60
_LINE_POINTS = 15
_HEADING = {"bold": True, "font_color": "white", "bg_color": INK, "text_wrap": True}
_RULED = {"bottom": 1, "bottom_color": RULE, "text_wrap": True}
_STYLES: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "font_size": 13, "font_color": INK},
    "strong": {"bold": True},
    "note": {"italic": True, "font_color": MUTED},
    "alert": {"bold": True, "bg_color": "#fdf1dc"},
    "quote": {"italic": True},
}


class Book:
    """Rows are written from the top down, so that xlsxwriter need hold only one."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}
        self._names = {"history"}  # Excel keeps this one for itself

    def style(self, **keys: Any) -> Any:
        key = tuple(sorted(keys.items()))
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format(keys)
        return self._formats[key]

    def reserve(self, wanted: str) -> str:
        """A sheet name that Excel accepts, and that no other sheet has."""
        stem = re.sub(r"[\[\]:*?/\\\x00-\x1f\U00010000-\U0010ffff]", " ", wanted).strip("' ") or "_"
        endings = ("", *(f" ({number})" for number in range(2, len(self._names) + 3)))
        names = (stem[: LONGEST_NAME - len(end)].rstrip("' ") + end for end in endings)
        name = next(name for name in names if name.casefold() not in self._names)
        self._names.add(name.casefold())
        return name

    def sheet(self, name: str) -> Any:
        sheet = self._workbook.add_worksheet(name)
        sheet.set_paper(9)  # A4
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&R&P / &N")
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})  # codes and periods
        return sheet

    def listing(self, name: str, table: Table, shaded: Sequence[bool] = ()) -> None:
        """One long table under a frozen, filtered heading, over further sheets if need be."""
        step = MOST_ROWS - 1
        for start in range(0, max(len(table), 1), step):
            sheet = self.sheet(self.reserve(name) if start else name)
            rows = slice(start, min(start + step, len(table)))
            widths = [max(_width(each), 8) + 3 for each in table.columns]
            for at, width in enumerate(widths):
                sheet.set_column(at, at, width)
            titles, heads = self._headings(table.columns)
            # The filter buttons get a line of their own.
            sheet.set_row(0, _height(titles, [width - 3 for width in widths]) + _LINE_POINTS)
            _row(sheet, 0, titles, heads)
            styles = [
                [self._cell(column, **keys) for column in table.columns]
                for keys in ({}, {"bg_color": "#fdf1dc", "italic": True})
            ]
            marks = list(shaded[rows]) or [False] * (rows.stop - start)
            cells = zip(
                *(np.asarray(each.values)[rows].tolist() for each in table.columns), strict=True
            )
            for row, (values, mark) in enumerate(zip(cells, marks, strict=True), 1):
                _row(sheet, row, values, styles[bool(mark)])
            sheet.freeze_panes(1, 2)
            sheet.autofilter(0, 0, rows.stop - start, len(widths) - 1)
            sheet.repeat_rows(0)

    def page(self, name: str, title: str, blocks: Sequence[Block], widths: list[int]) -> None:
        """Paragraphs and short tables, one below the other, in columns of these widths."""
        sheet = self.sheet(name)
        sheet.hide_gridlines(2)
        count = max([len(widths), *(len(b.columns) for b in blocks if isinstance(b, Table))])
        widths = widths + widths[-1:] * (count - len(widths))
        for at, width in enumerate(widths):
            sheet.set_column(at, at, width)

        def paragraph(row: int, text: str, **keys: Any) -> int:
            size = keys.get("font_size", 11) / 11
            style = self.style(text_wrap=True, valign="top", **keys)
            sheet.set_row(row, _height([text], [sum(widths) / size]) * size)
            sheet.merge_range(row, 0, row, len(widths) - 1, "", style)
            sheet.write_string(row, 0, _inert(text), style)
            return row + 1

        row = paragraph(0, title, bold=True, font_size=16, font_color=INK) + 1
        for block in blocks:
            text = block if isinstance(block, Text) else Text(block.title, "heading")
            if text.text:
                row += text.style == "heading" and row > 2
                row = paragraph(row, text.text, **_STYLES.get(text.style, {}))
            if isinstance(block, Text):
                continue
            row = self._table(sheet, row, block, widths)
            if block.note:
                row = paragraph(row, block.note, **_STYLES["note"])

    def _table(self, sheet: Any, row: int, table: Table, widths: list[int]) -> int:
        """Returns the next free row. A last column of prose takes all the width that is left."""
        last, final = len(table.columns) - 1, table.columns[-1]
        spans = final.decimals is None and not final.right and last < len(widths) - 1
        room = [*widths[:last], sum(widths[last:])] if spans else widths
        lines = [self._headings(table.columns)] if any(c.title for c in table.columns) else []
        for at, cells in enumerate(zip(*(each.values for each in table.columns), strict=True)):
            keys = _RULED | {"bold": bool(table.marked and table.marked[at])}
            lines.append((list(cells), [self._cell(column, **keys) for column in table.columns]))
        for values, styles in lines:
            sheet.set_row(row, _height(values, [0.9 * width for width in room]))
            if spans:
                sheet.merge_range(row, last, row, len(widths) - 1, "", styles[-1])
            _row(sheet, row, values, styles)
            row += 1
        return row

    def _headings(self, columns: Sequence[Column]) -> tuple[list[Any], list[Any]]:
        styles = [self.style(**_HEADING, **_aligned(column)) for column in columns]
        return [column.title for column in columns], styles

    def _cell(self, column: Column, **keys: Any) -> Any:
        keys |= _aligned(column)
        if column.decimals is None:
            return self.style(num_format="@", **keys)
        pattern = "0" + "." * bool(column.decimals) + "0" * column.decimals
        return self.style(num_format=pattern + "%" if column.percent else "#,##" + pattern, **keys)


def _aligned(column: Column) -> dict[str, Any]:
    right = column.right or column.decimals is not None
    return {"align": "right" if right else "left", "indent": 1, "valign": "top"}


def _row(sheet: Any, row: int, values: Iterable[Any], styles: Sequence[Any]) -> None:
    for at, (value, style) in enumerate(zip(values, styles, strict=True)):
        if not isinstance(value, str) and isfinite(value):
            sheet.write_number(row, at, value, style)
        elif isinstance(value, str) and value:
            sheet.write_string(row, at, _inert(value), style)
        else:
            sheet.write_blank(row, at, None, style)


def _inert(text: str) -> str:
    """xlsxwriter would copy a text between <r> and </r> into the file as XML."""
    text = text[: LONGEST_TEXT - 1]
    return text + " " if text.startswith("<r>") else text


def _width(column: Column) -> int:
    word = max([len(column.title) // 2, *map(len, column.title.split())]) + 1
    if column.decimals is None:
        return min(max([word, *map(len, set(column.values))]), WIDEST)
    largest = np.abs(np.nan_to_num(np.asarray(column.values, float), posinf=0, neginf=0))
    digits = len(f"{largest.max(initial=0) * (100 if column.percent else 1):,.0f}")
    return max(word, digits + column.decimals + 2)


def _height(values: Iterable[Any], widths: Sequence[float]) -> float:
    """In points. Excel does not fit the rows of a file that it has not edited."""
    lines = [
        sum(max(ceil(len(line) / width), 1) for line in value.split("\n"))
        for value, width in zip(values, widths, strict=False)
        if isinstance(value, str)
    ]
    return min(_LINE_POINTS * max(lines, default=1) + 2, 409)
