"""The sizes past which a file is refused before it can exhaust the memory."""

from sae_core.problems import InputError

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 500 * MEGABYTE
MAX_ROWS = 6_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 100_000_000
MAX_UNPACKED_BYTES = 400 * MEGABYTE
MAX_SHEET_CELLS = 10_000_000


def check_file_size(file: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            "file-too-large",
            "{file} has {size:,} MB, and the limit is {limit:,} MB. Keep only the columns that "
            "the study uses.",
            file=file,
            size=-(-size // MEGABYTE),
            limit=MAX_FILE_BYTES // MEGABYTE,
        )


def check_table_size(file: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            "table-too-large",
            "{file} has {rows:,} rows and {columns:,} columns. The limits are {most_rows:,} rows, "
            "{most_columns:,} columns and {most_cells:,} cells. Keep only what the study uses.",
            file=file,
            rows=rows,
            columns=columns,
            most_rows=MAX_ROWS,
            most_columns=MAX_COLUMNS,
            most_cells=MAX_CELLS,
        )


def check_sheet_size(file: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        raise InputError(
            "sheet-too-large",
            "A sheet of {file} reaches row {rows:,} and column {columns:,}, and the limit is "
            "{limit:,} cells. Delete any stray cells far from the table, or save it as CSV.",
            file=file,
            rows=rows,
            columns=columns,
            limit=MAX_SHEET_CELLS,
        )
