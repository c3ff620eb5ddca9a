"""A progress bar for work that turns out to be long."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

import streamlit as st

from pages.widgets.text import escaped
from sae_core.i18n import Message
from sae_core.progress import listening

PAUSE_SECONDS = 0.3


@contextmanager
def showing_progress() -> Iterator[None]:
    place, due = st.empty(), monotonic() + PAUSE_SECONDS

    def show(task: Message, done: int, total: int) -> None:
        nonlocal due
        if monotonic() >= due:
            place.progress(min(done / max(total, 1), 1.0), escaped(task))
            due = monotonic() + PAUSE_SECONDS

    try:
        with listening(show):
            yield
    finally:
        place.empty()
