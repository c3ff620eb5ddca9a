"""Tables as CSV that is safe to open in a spreadsheet."""

import io
import zipfile
from pathlib import Path

import pandas as pd

from sae_core.problems import InputError
from sae_core.results import Results

_FORMULA = r"[=+\-@\t\r]"
_NUMBER = r"[+-]?\d+(\.\d+)?"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 at full precision. Text that a spreadsheet would run gets an apostrophe before it."""
    safe = table.copy()
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, _as_text(table.iloc[:, position]))
    safe.columns = _as_text(table.columns.to_series()).to_list()
    return safe.to_csv(index=False, lineterminator="\n").encode()


def estimates_csv(estimates: pd.DataFrame) -> bytes:
    if (estimates["n"].dropna() % 1 == 0).all() and not (estimates["n"] > 2**53).any():
        estimates = estimates.astype({"n": "Int64"})
    return csv_bytes(estimates)


def output_tables(results: Results) -> dict[str, bytes]:
    """The content of each output file, by name."""
    results.require_final()
    return {
        "estimates.csv": estimates_csv(results.estimates),
        "parameters.csv": csv_bytes(results.parameters),
        "comparison.csv": csv_bytes(results.comparison),
        **({} if results.counts.empty else {"counts.csv": csv_bytes(results.counts)}),
    }


def zipped(files: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def write_files(files: dict[str, bytes], folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(
            "output-unwritable",
            "{path} cannot be written ({reason}). Close it in other programs, or choose another "
            "folder.",
            path=error.filename or folder,
            reason=error.strerror,
        ) from error


def _as_text(values: pd.Series) -> pd.Series:
    text = values.astype("str")
    risky = text.str.match(_FORMULA) & ~text.str.fullmatch(_NUMBER)
    return text.where(~risky, "'" + text)
