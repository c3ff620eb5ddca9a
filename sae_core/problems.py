"""Problems in a user's input, as records that can be shown, tested and translated."""

from dataclasses import dataclass
from typing import Literal

from sae_core.i18n import Message

Severity = Literal["error", "warning", "note"]


@dataclass(frozen=True)
class Problem:
    """What was found (with its file, column and rows) and the remedy, under a stable code."""

    severity: Severity
    code: str
    message: Message

    def __str__(self) -> str:
        return str(self.message)


def warning(code: str, template: str, /, **values: object) -> Problem:
    """Something that may make a result wrong or incomplete."""
    return Problem("warning", code, Message(template, **values))


def note(code: str, template: str, /, **values: object) -> Problem:
    """A decision that was taken for the user, and that they should know of."""
    return Problem("note", code, Message(template, **values))


class InputError(Exception):
    """Input that cannot be used. `sae` exits with status 2; the dashboard shows the message."""

    def __init__(self, code: str, template: str, /, **values: object) -> None:
        super().__init__(code)
        self.problem = Problem("error", code, Message(template, **values))

    def __str__(self) -> str:
        return str(self.problem)
