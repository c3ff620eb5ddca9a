"""Keeping users' text as text where Streamlit reads Markdown."""

import re

_JOINER = "\u2060"


def escaped(text: object) -> str:
    """Markdown that shows `text` letter for letter, on one line."""
    plain = " ".join(str(text).split())
    # Streamlit turns :name: into an emoji or icon, and -> into an arrow, even when escaped.
    plain = re.sub(r"(?<=:)(?=[\w+-]\S*:)|(?<=[<>~-])(?=[>=-])", _JOINER, plain)
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", plain)
