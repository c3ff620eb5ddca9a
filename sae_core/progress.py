"""Long work says how far it is; whoever started it may listen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sae_core.i18n import Message

Listener = Callable[[Message, int, int], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(task: Message, done: int, total: int) -> None:
    if listener := _listener.get():
        listener(task, done, total)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
