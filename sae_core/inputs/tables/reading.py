"""From a source to a table: the cells, then the layout, then the meaning of the values."""

from sae_core.inputs.source import Source
from sae_core.inputs.tables.blocks import fill_blocks
from sae_core.inputs.tables.body import find_body
from sae_core.inputs.tables.columns import Column, TextColumn
from sae_core.inputs.tables.conventions import decide_dash, decide_decimals, sign_problems
from sae_core.inputs.tables.delimited import read_delimited
from sae_core.inputs.tables.grid import Grid
from sae_core.inputs.tables.limits import check_file_size
from sae_core.inputs.tables.missing import missing_problems
from sae_core.inputs.tables.names import name_columns
from sae_core.inputs.tables.numbers import Spellings, spell
from sae_core.inputs.tables.options import DecimalMark, ReadOptions
from sae_core.inputs.tables.table import Table
from sae_core.inputs.tables.workbook import SIGNATURES, read_workbook
from sae_core.problems import Problem

FILE_TYPES = ("csv", "tsv", "tab", "txt", "xlsx", "xlsm", "xls", "ods")
_DETECT_ALL = ReadOptions()


def read_table(source: Source, options: ReadOptions = _DETECT_ALL) -> Table:
    """Read a file by its content, whatever its extension. Raises `InputError`."""
    check_file_size(source.name, source.size)
    content = source.read()
    read_grid = read_workbook if content.startswith(SIGNATURES) else read_delimited
    return _table_in(read_grid(source.name, content, options), options)


def _table_in(grid: Grid, options: ReadOptions) -> Table:
    body = find_body(grid, options)
    naming = name_columns(grid, body.header, body.positions)
    names = dict(zip(body.positions, naming.names, strict=True))
    filled, block_problems = fill_blocks(grid, body.rows, names, options.fill_labels)
    problems = [*grid.problems, *body.problems, *naming.problems, *block_problems]

    first, last = int(body.rows[0]), int(body.rows[-1])
    rows = slice(first, last) if last - first + 1 == len(body.rows) else body.rows
    frame = grid.cells.loc[rows, body.positions].set_axis(naming.names, axis="columns")
    stored = None if grid.stored_numbers is None else grid.stored_numbers.loc[rows]
    columns = {
        name: spell(frame[name], None if stored is None else stored[position].to_numpy())
        for position, name in names.items()
    }
    numeric = {name: column for name, column in columns.items() if column.mostly_numbers}

    marks, decimal = _decimal_marks(grid, numeric, options, problems)
    dash = options.dash
    if dash is None:
        only_dashes = {name: each for name, each in columns.items() if each.dashes.all()}
        dash, dash_problems = decide_dash(grid.file, numeric | only_dashes, body.margins)
        problems += dash_problems
    for name, column in numeric.items():
        problems += sign_problems(grid.file, name, column, frame.index)
    problems += missing_problems(grid.file, columns, frame.index)

    decided = grid.decided.replace(
        decimal=decimal,
        header_row=body.header.start,
        header_rows=len(body.header),
        last_row=last,
        dash=dash,
        fill_labels=filled,
    )
    contents: dict[str, Column] = {
        name: TextColumn(column, marks.get(name) or decimal or ".", dash)
        for name, column in columns.items()
    }
    return Table(grid.file, frame, grid.sheets, decided, problems, contents, naming.aliases)


def _decimal_marks(
    grid: Grid, numeric: dict[str, Spellings], options: ReadOptions, problems: list[Problem]
) -> tuple[dict[str, DecimalMark], DecimalMark | None]:
    """The columns' marks, and the file's, which is None where the columns disagree."""
    if options.decimal is not None:
        return {}, options.decimal
    marks, doubts = decide_decimals(grid.file, numeric, grid.decided.separator)
    problems += doubts
    found: set[DecimalMark] = set(marks.values()) or {"."}
    return marks, found.pop() if len(found) == 1 else None
