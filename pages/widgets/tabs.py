"""Finding a browser tab's session again after a reload, by a ticket that only the tab holds."""

import asyncio
import logging
import secrets
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import fields
from functools import cache
from pathlib import Path
from threading import Lock, Thread
from time import sleep
from typing import Any, cast

import streamlit as st
from streamlit import config, runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages.widgets.session import Session, current, first_session
from sae_core.i18n import _
from sae_core.serving.keeper import Keeper, Limits, Seat
from sae_core.serving.memory import footprint, release_freed_memory
from sae_core.study.background import Background

SWEEP_SECONDS = 3
_RELEASE_AFTER_SWEEPS = (1, 20)
"""Once the connection is closed, and again when any work that was running has stopped."""
_ticket_store = st.components.v2.component(
    "ticket", js=Path(__file__).with_name("ticket.js").read_text(encoding="utf-8")
)
_starting = Lock()


def take_seat(user: str) -> bool:
    """Make `current()` this tab's session. False while the tab has yet to show its ticket."""
    context, state = get_script_run_ctx(), st.session_state
    if context is None or not runtime.exists() or config.get_option("global.appTest"):
        if "session" not in state:
            state["session"] = first_session()
        return True
    # After a restart, an open tab repeats the answer that it gave to the server before.
    question = state.setdefault("ticket-question", secrets.token_hex(8))
    answer = state.get("ticket", {}).get("answer") or {}
    seat: Seat[Session] | None = state.get("seat")
    if seat or answer.get("question") == question:
        ticket = seat.ticket if seat else str(answer.get("ticket"))
        with _starting:
            keeper = _keeper()
        seat = keeper.claim(ticket, user, context.session_id, _begin)
        state.update({"seat": seat, "session": seat.work})
    return seat is not None


def exchange_ticket() -> None:
    """Ask the tab for its ticket or, once it has a seat, give it the one to keep."""
    seat: Seat[Session] | None = st.session_state.get("seat")
    if question := st.session_state.get("ticket-question"):
        data = {"question": question, "ticket": seat.ticket if seat else None}
        _ticket_store(key="ticket", data=data, on_answer_change=lambda: None)


def tell_of_loss() -> None:
    """It stays until it is dismissed or the study changes, since a screen may refresh by itself."""
    seat: Seat[Session] | None = st.session_state.get("seat")
    if not (seat and seat.after_loss) or current().history:
        return
    text = _(
        "Your earlier work in this tab is no longer on the server: it was restarted, or the tab "
        "was away for too long. This is a fresh start. If you saved a project file, open it on "
        "Start."
    )
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.warning(text, icon=":material/history:")
        st.button(
            _("Dismiss"), key="dismiss-loss", on_click=setattr, args=(seat, "after_loss", False)
        )


def _begin(original: Session | None, attended: Callable[[], bool]) -> Session:
    session = duplicate(original) if original else first_session()
    session.work = Background(wanted=attended)
    return session


def duplicate(original: Session) -> Session:
    """It shares the finished results, which never change, and nothing that can be edited."""
    session = copy(original)
    for each in fields(Session):
        setattr(session, each.name, _unshared(getattr(original, each.name)))
    session.cache, session.work = original.cache.copy(), Background(patience=None)
    session.simulation, session.pending = None, []
    return session


def _unshared(value: Any) -> Any:
    if type(value) is dict:
        return {key: _unshared(each) for key, each in value.copy().items()}
    return value.copy() if type(value) in (list, set) else value


@cache
def _keeper() -> Keeper[Session]:
    server = runtime.get_instance()
    loop = cast("asyncio.Future[None]", server.stopped).get_loop()

    def close(connection: str) -> None:
        if not server.is_active_session(connection):
            server.close_session(connection)

    def hang_up(connection: str) -> None:
        # Streamlit would hold a lost connection's state and files until another one is lost.
        with suppress(RuntimeError):  # the server is stopping
            loop.call_soon_threadsafe(close, connection)

    keeper: Keeper[Session] = Keeper(
        Limits.of_environment(),
        is_connected=server.is_active_session,
        hang_up=hang_up,
        size_of=footprint,
        is_blank=lambda session: not session.history,
    )
    Thread(target=_keep_sweeping, args=(keeper, server), name="sweeper", daemon=True).start()
    return keeper


def _keep_sweeping(keeper: Keeper[Session], server: runtime.Runtime) -> None:
    due: set[int] = set()
    while True:
        sleep(SWEEP_SECONDS)
        try:
            server.media_file_mgr.remove_orphaned_files()  # so that a download's address expires
            if 1 in due:
                release_freed_memory()
            due = {sweeps - 1 for sweeps in due if sweeps > 1}
            if keeper.sweep():
                due.update(_RELEASE_AFTER_SWEEPS)
        except Exception:
            logging.getLogger(__name__).exception("Kept work could not be swept")
