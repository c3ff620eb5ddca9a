"""Keeping each browser tab's work in memory, so that it outlives the tab's connection."""

import os
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Lock
from time import monotonic
from typing import Generic, TypeVar

from sae_core.problems import InputError

Work = TypeVar("Work")

RETURN_SECONDS = 60
"""So long, a tab that is gone may only be reloading: its work runs on, whatever its size."""
LIMIT_VARIABLES = {
    "minutes": "SAE_KEEP_MINUTES",
    "tabs": "SAE_KEEP_TABS",
    "megabytes": "SAE_KEEP_MB",
}


@dataclass(frozen=True)
class Limits:
    """On the work of all the tabs that are gone. An open tab's work is never dropped."""

    minutes: int = 120
    tabs: int = 20
    megabytes: int = 2000

    @classmethod
    def of_environment(cls) -> "Limits":
        given = {}
        for name, variable in LIMIT_VARIABLES.items():
            if not (text := os.environ.get(variable, "").strip()):
                continue
            if not (text.isdecimal() and len(text) < 10 and int(text) > 0):
                raise InputError(
                    "limit-invalid",
                    "{variable} is “{value}”. Set it to a whole number above 0, or unset it.",
                    variable=variable,
                    value=text,
                )
            given[name] = int(text)
        return cls(**given)


@dataclass(eq=False)
class Seat(Generic[Work]):
    """One tab's place on the server. Whoever shows the ticket, as the same user, gets the work."""

    user: str
    connection: str | None
    ticket: str = field(default_factory=lambda: secrets.token_urlsafe(24), repr=False)
    work: Work | None = None
    after_loss: bool = False
    """Whether the tab came for work that was no longer kept."""
    attended: bool = True
    """False once the tab has been gone for too long to go on computing for it."""
    left: float | None = None
    size: int | None = None


class Keeper(Generic[Work]):
    """`sweep` must be called every few seconds. `hang_up` frees what a connection still holds."""

    def __init__(
        self,
        limits: Limits,
        *,
        is_connected: Callable[[str], bool],
        hang_up: Callable[[str], None],
        size_of: Callable[[Work], int],
        is_blank: Callable[[Work], bool],
        clock: Callable[[], float] = monotonic,
    ) -> None:
        self.limits = limits
        self._is_connected, self._hang_up = is_connected, hang_up
        self._size_of, self._is_blank, self._clock = size_of, is_blank, clock
        self._seats: dict[str, Seat[Work]] = {}
        self._lock = Lock()

    def claim(
        self,
        ticket: str,
        user: str,
        connection: str,
        begin: Callable[[Work | None, Callable[[], bool]], Work],
    ) -> Seat[Work]:
        """The ticket's own seat if its tab is gone, as in a reload; otherwise a new seat.

        `begin` makes a new seat's work. It gets the work to copy, if the ticket's tab is still
        open, and a function that says whether the new tab is still attended.
        """
        with self._lock:
            seated = (seat for seat in self._seats.values() if seat.connection == connection)
            held = next(seated, None) or self._seats.get(ticket)
            own = held if held and held.user == user else None
            if own and (own.connection == connection or not self._is_open(own)):
                if own.connection != connection:
                    self._let_go(own)
                own.connection, own.attended, own.left, own.size = connection, True, None, None
                return own
            original = own.work if own else None
        seat: Seat[Work] = Seat(user, connection, after_loss=bool(ticket) and held is None)
        seat.work = begin(original, lambda: seat.attended)
        with self._lock:
            self._seats[seat.ticket] = seat
        return seat

    def sweep(self) -> int:
        """Drop the work that is past a limit, and say how many tabs had theirs dropped."""
        with self._lock:
            gone = [seat for seat in self._seats.values() if self._note_absence(seat)]
        for seat in gone:  # outside the lock, since measuring a large study takes a while
            if seat.size is None and seat.work is not None:
                seat.size = self._size_of(seat.work)
        with self._lock:
            surplus = self._surplus([seat for seat in gone if not self._is_open(seat)])
            for seat in surplus:
                del self._seats[seat.ticket]
                seat.work, seat.attended = None, False
                self._let_go(seat)
        return len(surplus)

    def _note_absence(self, seat: Seat[Work]) -> bool:
        if self._is_open(seat):
            seat.left = seat.size = None
            return False
        if seat.left is None:
            seat.left = self._clock()
        if seat.attended and self._away(seat) >= RETURN_SECONDS:
            seat.attended, seat.size = False, None  # it may have grown while it ran on
            self._let_go(seat)
        return True

    def _surplus(self, gone: list[Seat[Work]]) -> list[Seat[Work]]:
        def last_to_go(seat: Seat[Work]) -> tuple[bool, bool, float]:
            blank = seat.work is None or self._is_blank(seat.work)
            return not seat.attended, blank, self._away(seat)

        places, room = self.limits.tabs, self.limits.megabytes * 10**6
        surplus = []
        for seat in sorted(gone, key=last_to_go):
            fits = seat.attended or (seat.size or 0) <= room
            if places and fits and self._away(seat) < 60 * self.limits.minutes:
                places, room = places - 1, room - (0 if seat.attended else seat.size or 0)
            else:
                surplus.append(seat)
        return surplus

    def _away(self, seat: Seat[Work]) -> float:
        return 0.0 if seat.left is None else self._clock() - seat.left

    def _is_open(self, seat: Seat[Work]) -> bool:
        return seat.connection is not None and self._is_connected(seat.connection)

    def _let_go(self, seat: Seat[Work]) -> None:
        if seat.connection is not None:
            self._hang_up(seat.connection)
        seat.connection = None
