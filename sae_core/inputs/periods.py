"""Periods are text; this is their order in time."""

import re
from collections.abc import Iterable, Sequence


def in_order(periods: Iterable[str]) -> tuple[str, ...]:
    """Earliest first: by a four-digit year, then by other numbers, then as first met."""

    def key(period: str) -> tuple[list[int], list[int]]:
        numbers = re.findall(r"\d{1,18}", period)
        years = [int(number) for number in numbers if len(number) == 4]
        others = [int(number) for number in numbers if len(number) != 4]
        day_first = len(others) == 2 and len(numbers[-1]) == 4
        return years, others[::-1] if day_first else others

    return tuple(sorted(dict.fromkeys(periods), key=key))


def span(periods: Sequence[str]) -> str:
    """The label of an estimate that covers these periods: `2015`, or `2014-2015`."""
    return periods[0] if len(periods) == 1 else f"{periods[0]}-{periods[-1]}"
