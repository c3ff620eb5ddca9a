"""The indicators of every place: as expected values in closed form, or in each simulated census."""

from collections.abc import Iterable, Sequence

import numpy as np

from sae_core.arrays import Floats, Integers, divide, group_sums, run_starts
from sae_core.i18n import Message
from sae_core.inputs.territory import Territory
from sae_core.methods.ebp.measures import RANKED, Measure
from sae_core.methods.ell.draws import PIECE_UNITS, Draws, Piece
from sae_core.methods.ell.preparing import Fitted, linear_part
from sae_core.methods.units import Block
from sae_core.methods.welfare import HIGHEST, Transform, expected_fgt, expected_mean
from sae_core.progress import report
from sae_core.threads import in_threads, thread_count

UNBOUNDED = HIGHEST**0.5
"""A measure above this rests on a draw that has no finite welfare."""
_DRAWS_A_TASK = 50
_UNITS_AT_ONCE = 8_000_000


def expected_values(
    fitted: Fitted, blocks: Iterable[Block], measures: Sequence[Measure], territory: Territory
) -> dict[Measure, Floats]:
    """By place, at the estimated parameters."""
    model, transform = fitted.model, fitted.transform
    areas = len(territory.areas)
    mass, sums = np.zeros(areas), np.zeros((len(measures), areas))
    for block in blocks:
        report(Message("Predicting the census"), 0, 1)
        mean = linear_part(block, fitted.x_columns, model.beta.value)
        variance: Floats | float = model.unit_variance.value
        if own := model.variance_model:
            variance = own.variances(linear_part(block, fitted.z_columns, own.alpha.value))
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
    from sae_core.methods.ell.kernels import sum_terms

    lines = np.array([each.line for each in measures], float)
    alphas = np.array([each.alpha if each.kind == "poverty" else -1 for each in measures])

    def summed(task: tuple[Piece, range]) -> Floats:
        piece, numbers = task
        ends = np.append(run_starts(piece.area)[1:], len(piece.area))
        drawn = (transform.inverse(draws.scaled_welfare(piece, draw)) for draw in numbers)
        return np.dstack([sum_terms(each, piece.mass, ends, lines, alphas) for each in drawn])

    areas = len(territory.areas)
    mass, sums = np.zeros(areas), np.zeros((len(measures), areas, draws.count))
    batches = [
        range(draws.count)[at:][:_DRAWS_A_TASK] for at in range(0, draws.count, _DRAWS_A_TASK)
    ]
    tasks = ((piece, numbers) for piece in pieces for numbers in batches)
    label, total = Message("Simulating the census"), (units // PIECE_UNITS + 1) * len(batches)
    for (piece, numbers), found in in_threads(summed, tasks, thread_count(), label, total):
        sums[:, piece.area[run_starts(piece.area)], numbers.start : numbers.stop] += found
        if numbers.start == 0:
            mass += np.bincount(piece.area, piece.mass, areas)
    return {
        measure: _of_places(measure, sums[at], mass[:, None], territory)
        for at, measure in enumerate(measures)
    }


def drawn_orders(
    draws: Draws, transform: Transform, pieces: Sequence[Piece], territory: Territory
) -> dict[Measure, Floats]:
    """Places × draws of the Gini and the median, which need each simulated census whole."""
    from sae_core.methods.ell.kernels import gini_and_median_in_order

    mass = np.concatenate([piece.mass for piece in pieces])
    area = np.concatenate([piece.area for piece in pieces])
    sizes = _stacked(group_sums(mass, area, len(territory.areas)), territory)
    parent = territory.region_row

    def measured(draw: int) -> Floats:
        drawn = [transform.inverse(draws.scaled_welfare(piece, draw)) for piece in pieces]
        welfare, order = sorted_with_order(np.concatenate(drawn))
        found = gini_and_median_in_order(welfare, mass[order], area[order], parent, sizes)
        if welfare[-1] > UNBOUNDED:
            found[0] = np.inf
        return np.asarray(found)

    threads = min(thread_count(), max(_UNITS_AT_ONCE // len(mass), 1))
    values = np.empty((2, len(sizes), draws.count))
    label = Message("Simulating the census for the Gini and the median")
    for draw, found in in_threads(measured, range(draws.count), threads, label, draws.count):
        values[:, :, draw] = found
    return {Measure(kind): values[at] for at, kind in enumerate(RANKED)}


def sorted_with_order(values: Floats) -> tuple[Floats, Integers]:
    """Several times faster than `argsort`: each value carries its position in its last bits.

    That leaves it eight significant digits or more. `values` is overwritten.
    """
    bits, mask = values.view(np.int64), 2 ** len(values).bit_length() - 1
    bits &= ~mask
    bits |= np.arange(len(values))
    values.sort()
    order = bits & mask
    bits &= ~mask
    return values, order


def _of_places(measure: Measure, sums: Floats, mass: Floats, territory: Territory) -> Floats:
    """From the areas' sums and masses, down the first axis."""
    sums, mass = _stacked(sums, territory), _stacked(mass, territory)
    return np.where(mass > 0, sums, np.nan) if measure.kind == "total" else divide(sums, mass)


def _stacked(values: Floats, territory: Territory) -> Floats:
    """The areas' values, then their sums by region and in all."""
    places = np.zeros((territory.total_row + 1, *values.shape[1:]))
    np.add.at(places, territory.region_row, values)
    places[territory.area_rows], places[territory.total_row] = values, values.sum(axis=0)
    return places
