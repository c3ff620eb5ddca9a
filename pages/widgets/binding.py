"""Widgets that mirror a value which is kept elsewhere, so that it holds across screens."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import streamlit as st

from pages.widgets.session import current
from sae_core.inputs.source import Source

T = TypeVar("T")


def bound(key: str, value: Any, store: Callable[[Any], object]) -> dict[str, Any]:
    """Keyword arguments that make a widget show `value` and hand each change to `store`."""
    st.session_state[key] = value
    return {"key": key, "on_change": lambda: store(st.session_state[key])}


def remembered(key: str, default: Any, options: Sequence[Any] | None = None) -> dict[str, Any]:
    """Keyword arguments for a widget whose value is one of the session's choices."""
    choices = current().choices
    value = choices.get(key, default)
    if options is not None and value not in options:
        value = default
    return bound(key, value, lambda new: choices.update({key: new}))


def choose(label: str, options: Sequence[T], key: str, default: T | None = None, **keys: Any) -> T:
    """A select box that remembers its choice; at first `default`, or the first option."""
    start = default if default is not None and default in options else options[0]
    chosen = st.selectbox(label, options, **remembered(key, start, options), **keys)
    return start if chosen is None else chosen


def upload(
    label: str, key: str, types: Sequence[str], take: Callable[[Source], object], **keys: Any
) -> None:
    """A drop zone that hands its file to `take` and empties itself."""
    session = current()
    widget = f"{key}:{session.revision}"

    def received() -> None:
        if file := st.session_state.get(widget):
            session.revision += 1
            take(Source.of_bytes(file.name, file.getvalue()))

    st.file_uploader(label, list(types), key=widget, on_change=received, **keys)
