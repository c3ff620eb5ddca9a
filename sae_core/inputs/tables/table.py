"""A table that has been read, and its columns as text or as numbers."""

from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sae_core.i18n import Message, listing
from sae_core.inputs.tables.cells import folded, matches
from sae_core.inputs.tables.missing import missing_values
from sae_core.inputs.tables.numbers import Spellings
from sae_core.inputs.tables.options import DashMeaning, DecimalMark, ReadOptions
from sae_core.problems import InputError, Problem


@dataclass(frozen=True)
class TextColumn:
    """A column that was written as text, with the conventions under which it is read.

    A format with typed columns needs only another class with these four methods.
    """

    spellings: Spellings
    decimal: DecimalMark
    dash: DashMeaning

    def text(self) -> pa.Array:
        column = self.spellings
        texts, missing = column.texts, missing_values(column)
        if self.dash == "zero" and column.mostly_numbers:
            texts = pc.if_else(column.dashes, "0", texts)
        else:
            missing = missing | column.dashes
        # Programs write whole codes as 31.0 once their column has a missing value.
        ending = "[.]0+$" if self.decimal == "." else ",0+$"
        if matches(texts, rf"^-?\d+({ending}|$)")[~missing].all():
            texts = pc.replace_substring_regex(texts, ending, "")
        return texts.take(pa.array(column.codes, mask=(column.codes < 0) | column.rows(missing)))

    def numbers(self) -> np.ndarray:
        values = self.spellings.values[self.decimal]
        if self.dash == "zero":
            values = np.where(self.spellings.dashes, 0.0, values)
        return np.append(values, np.nan)[self.spellings.codes]

    def unreadable(self) -> np.ndarray:
        """The rows that hold neither a number nor a missing value."""
        column = self.spellings
        return column.rows(np.isnan(column.values[self.decimal]) & ~column.marks & ~column.dashes)

    def percent_signs(self) -> bool:
        return bool((self.spellings.percents & self.spellings.readable).any())


@dataclass(frozen=True, eq=False)
class Table:
    """`frame` holds the cells as written, under the row numbers that the user sees."""

    name: str
    frame: pd.DataFrame = field(repr=False)
    sheets: list[str]
    decided: ReadOptions
    problems: list[Problem]
    contents: dict[str, TextColumn] = field(repr=False)
    aliases: dict[str, list[str]] = field(default_factory=dict, repr=False)

    @property
    def columns(self) -> list[str]:
        return list(self.contents)

    def rows(self, labels: pd.Index) -> Message:
        """Rows, by their labels in `frame`, as a message names them."""
        return listing(labels)

    def labels(self, name: str) -> dict[str, str]:
        """The column's value labels, by code as `text` gives it."""
        self.column(name)
        return {}

    def column(self, name: str) -> str:
        """The table's own spelling of a column that a study names."""
        if name in self.contents:
            return name
        wanted = folded(name)
        found = [each for each in self.contents if folded(each) == wanted] or [
            each for each, aliases in self.aliases.items() if wanted in map(folded, aliases)
        ]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                "column-ambiguous",
                "In {file}, {column} could be any of {columns}. Give the exact name.",
                file=self.name,
                column=name,
                columns=listing(found),
            )
        spellings = {folded(each): each for each in self.contents}
        if nearest := get_close_matches(wanted, spellings, n=1):
            raise InputError(
                "column-missing",
                "{file} has no column {column}. Did you mean {nearest}? Its columns are {columns}.",
                file=self.name,
                column=name,
                nearest=spellings[nearest[0]],
                columns=listing(self.contents, most=20),
            )
        raise InputError(
            "column-missing",
            "{file} has no column {column}. Choose one of {columns}; if those are not its "
            "headers, set header_row.",
            file=self.name,
            column=name,
            columns=listing(self.contents, most=20),
        )

    def text(self, name: str) -> pd.Series:
        """Codes or labels; NaN for a blank or a missing mark."""
        name = self.column(name)
        values = pd.array(self.contents[name].text(), dtype="str")
        return pd.Series(values, index=self.frame.index, name=name)

    def numbers(self, name: str) -> pd.Series:
        """Finite floats, or NaN for missing; anything else is refused."""
        name = self.column(name)
        content = self.contents[name]
        if (unreadable := content.unreadable()).any():
            cells = self.frame.loc[unreadable, name]
            raise InputError(
                "not-numbers",
                "Column {column} of {file} should hold numbers, but rows {rows} have {values}. "
                "Correct those cells or leave them empty; if the decimal mark is the trouble, "
                "use one throughout and set decimal to it.",
                file=self.name,
                column=name,
                rows=listing(cells.index),
                values=listing((f"“{value}”" for value in cells.unique()), most=5),
            )
        return pd.Series(content.numbers(), index=self.frame.index, name=name)

    def is_numeric(self, name: str) -> bool:
        """Whether `numbers` accepts the column and finds at least one number in it."""
        content = self.contents[self.column(name)]
        return not content.unreadable().any() and not np.isnan(content.numbers()).all()

    def percent_signs(self, name: str) -> bool:
        """Whether values were written like 33%, which `numbers` gives as 33."""
        return self.contents[self.column(name)].percent_signs()
