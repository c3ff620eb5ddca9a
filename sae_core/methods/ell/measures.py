"""The indicators of every place: as expected values in closed form, or in each simulated census."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

from sae_core.arrays import Floats, divide, group_sums, run_starts
from sae_core.i18n import Message
from sae_core.inputs.territory import Territory
from sae_core.methods.ell.draws import Draws, Piece
from sae_core.methods.ell.fitting import Model
from sae_core.methods.units import Block
from sae_core.methods.welfare import (
    HIGHEST,
    Transform,
    expected_fgt,
    expected_mean,
    fgt,
    gini_and_median,
)
from sae_core.progress import report

T = TypeVar("T")
R = TypeVar("R")
THREADS = min(os.cpu_count() or 1, 8)
ORDERED = ("gini", "median")
UNBOUNDED = HIGHEST**0.5
"""A measure above this rests on a draw that has no finite welfare."""
_DRAWS_A_TASK = 50
_UNITS_AT_ONCE = 8_000_000


@dataclass(frozen=True)
class Measure:
    kind: str
    """`mean`, `total`, `poverty`, `gini` or `median`."""
    line: float = 0.0
    alpha: int = 0


def expected_values(
    model: Model,
    transform: Transform,
    blocks: Iterable[Block],
    columns: tuple[list[int], list[int]],
    measures: Sequence[Measure],
    territory: Territory,
) -> dict[Measure, Floats]:
    """By place, at the estimated parameters. `columns` are those of x and of z in a block."""
    areas = len(territory.areas)
    mass, sums = np.zeros(areas), np.zeros((len(measures), areas))
    for block in blocks:
        report(Message("Predicting the census"), 0, 1)
        mean = _linear(block.x, columns[0], model.beta.value)
        variance: Floats | float = model.unit_variance.value
        if own := model.variance_model:
            variance = own.variances(_linear(block.x, columns[1], own.alpha.value))
        variance += model.effect_variance.value
        mass += np.bincount(block.area, block.mass, areas)
        for at, measure in enumerate(measures):
            if measure.kind == "poverty":
                terms = expected_fgt(transform, mean, variance, measure.line, measure.alpha)
            else:
                terms = expected_mean(transform, mean, variance)
            sums[at] += np.bincount(block.area, block.mass * terms, areas)
    return {each: _of_places(each, sums[at], mass, territory) for at, each in enumerate(measures)}


def drawn_sums(
    draws: Draws,
    transform: Transform,
    pieces: Iterable[Piece],
    units: int,
    measures: Sequence[Measure],
    territory: Territory,
) -> dict[Measure, Floats]:
    """Places × draws of the measures that are sums, with only a few pieces in memory at once.

    `units` is roughly how many the pieces hold, for the progress bar.
    """

    def summed(task: tuple[Piece, range]) -> Floats:
        piece, numbers = task
        starts = run_starts(piece.area)
        found = np.empty((len(measures), len(starts), len(numbers)))
        for column, draw in enumerate(numbers):
            welfare = transform.inverse(draws.scaled_welfare(piece, draw))
            for at, measure in enumerate(measures):
                poverty = measure.kind == "poverty"
                terms = fgt(welfare, measure.line, measure.alpha) if poverty else welfare
                found[at, :, column] = np.add.reduceat(terms * piece.mass, starts)
        return found

    areas, done = len(territory.areas), 0
    mass, sums = np.zeros(areas), np.zeros((len(measures), areas, draws.count))
    batches = [
        range(draws.count)[at:][:_DRAWS_A_TASK] for at in range(0, draws.count, _DRAWS_A_TASK)
    ]
    tasks = ((piece, numbers) for piece in pieces for numbers in batches)
    for (piece, numbers), found in _in_threads(summed, tasks, THREADS):
        sums[:, piece.area[run_starts(piece.area)], numbers.start : numbers.stop] += found
        if numbers.start == 0:
            mass += np.bincount(piece.area, piece.mass, areas)
            done += len(piece.mass)
        report(Message("Simulating the census"), min(done, units), units)
    return {
        measure: _of_places(measure, sums[at], mass[:, None], territory)
        for at, measure in enumerate(measures)
    }


def drawn_orders(
    draws: Draws, transform: Transform, pieces: Sequence[Piece], territory: Territory
) -> dict[Measure, Floats]:
    """Places × draws of the Gini and the median, which need each simulated census whole."""
    mass = np.concatenate([piece.mass for piece in pieces])
    area = np.concatenate([piece.area for piece in pieces])
    total, region = territory.total_row, territory.region_row[area]
    levels = [area, np.full(len(area), total)]
    if territory.regions:
        levels.append(np.where(region == total, -1, region))

    def measured(draw: int) -> Floats:
        scaled = np.concatenate([draws.scaled_welfare(piece, draw) for piece in pieces])
        welfare = transform.inverse(scaled)
        of_level = partial(gini_and_median, welfare, mass, order=np.argsort(welfare))
        found = np.fmax.reduce([of_level(place, total + 1) for place in levels])
        if welfare.max() > UNBOUNDED:
            found[0] = np.inf
        return np.asarray(found)

    threads = min(THREADS, max(_UNITS_AT_ONCE // len(mass), 1))
    values = np.empty((2, total + 1, draws.count))
    for draw, found in _in_threads(measured, range(draws.count), threads):
        values[:, :, draw] = found
        report(Message("Simulating the census for the Gini and the median"), draw + 1, draws.count)
    return {Measure(kind): values[at] for at, kind in enumerate(ORDERED)}


def _linear(x: Floats, columns: list[int], coefficients: Floats) -> Floats:
    padded = np.zeros(x.shape[1])
    padded[columns] = coefficients
    return np.asarray(np.einsum("ij,j->i", x, padded))


def _of_places(measure: Measure, sums: Floats, mass: Floats, territory: Territory) -> Floats:
    """From the areas' sums and masses, down the first axis."""

    def stacked(values: Floats) -> Floats:
        places = group_sums(values, territory.region_row, territory.total_row + 1)
        places[territory.area_rows], places[territory.total_row] = values, values.sum(axis=0)
        return places

    if measure.kind == "total":
        return np.where(stacked(mass) > 0, stacked(sums), np.nan)
    return divide(stacked(sums), stacked(mass))


def _in_threads(work: Callable[[T], R], tasks: Iterable[T], threads: int) -> Iterator[tuple[T, R]]:
    """Each task with its result, in order. Few are started ahead, so that cancelling is quick."""
    with ThreadPoolExecutor(threads) as pool:
        started = ((task, pool.submit(work, task)) for task in tasks)
        waiting = list(islice(started, threads))
        while waiting:
            waiting += islice(started, 1)
            task, future = waiting.pop(0)
            yield task, future.result()
