"""Tables from CSV files and workbooks, as people save them. See docs/files.md."""

from sae_core.inputs.tables.limits import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_FILE_BYTES,
    MAX_ROWS,
    MAX_SHEET_CELLS,
    MAX_UNPACKED_BYTES,
)
from sae_core.inputs.tables.options import ReadOptions
from sae_core.inputs.tables.reading import FILE_TYPES, read_table
from sae_core.inputs.tables.table import Table

__all__ = [
    "FILE_TYPES",
    "MAX_CELLS",
    "MAX_COLUMNS",
    "MAX_FILE_BYTES",
    "MAX_ROWS",
    "MAX_SHEET_CELLS",
    "MAX_UNPACKED_BYTES",
    "ReadOptions",
    "Table",
    "read_table",
]
