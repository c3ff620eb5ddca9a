"""Every text that a user reads goes through gettext here.

`_` translates now. `N_` marks a constant that is translated where it is shown. A `Message` keeps
its template and values apart, so one cached result can be read in any language.
"""

import gettext
from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache

from sae_core.paths import LOCALES

_language: ContextVar[str] = ContextVar("language", default="en")


@cache
def _catalogue(language: str) -> gettext.NullTranslations:
    return gettext.translation("sae", LOCALES, [language], fallback=True)


def use_language(language: str) -> None:
    """Set the language of this thread, and so of one browser session."""
    _language.set(language)


def _(text: str) -> str:
    return _catalogue(_language.get()).gettext(text) if text else text


def N_(text: str) -> str:
    return text


@dataclass(frozen=True, init=False)
class Message:
    """A translatable `str.format` template with its values; `str()` renders it as plain text."""

    template: str
    values: tuple[tuple[str, object], ...]

    def __init__(self, template: str, /, **values: object) -> None:
        object.__setattr__(self, "template", template)
        object.__setattr__(self, "values", tuple(values.items()))

    def __str__(self) -> str:
        return _(self.template).format(**dict(self.values))


def listing(items: Iterable[object], most: int = 8) -> Message:
    """The first few items and a count of the rest, to name rows or areas in a message."""
    texts = [str(item) for item in items]
    shown = ", ".join(text if len(text) <= 60 else text[:59] + "…" for text in texts[:most])
    if len(texts) <= most:
        return Message("{items}", items=shown)
    return Message("{items} and {count} more", items=shown, count=len(texts) - most)
