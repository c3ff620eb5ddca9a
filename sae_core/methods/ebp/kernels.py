"""Compiled loops over a census sorted by area. Import this late: numba is slow to load.

They release the interpreter's lock and start no threads, so any number of sessions may call them.
Plain loops stand where array expressions would do, because those take seconds to compile.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from sae_core.arrays import Floats, Integers

Singles = NDArray[np.float32]
MOST_DRAWN = 64
"""Units drawn one by one for a counted cell."""
_CHUNK = 2048


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    options["fastmath"] = {"reassoc", "contract"}  # so that sums may use vector instructions
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(**options)(function)


@compiled
def combine(x: Singles, slopes: Singles, linear: Singles) -> None:
    """Add `slopes @ x` to `linear`, a cacheful at a time."""
    for start in range(0, len(linear), _CHUNK):
        part = linear[start : start + _CHUNK]
        for column in range(len(slopes)):
            values, slope = x[column, start : start + _CHUNK], slopes[column]
            for row in range(len(part)):
                part[row] += slope * values[row]


@compiled
def condense(
    linear: Singles,
    mass: Singles,
    starts: Integers,
    first: Floats,
    node_starts: Integers,
    inverse_step: float,
    position: Floats,
    weight: Floats,
) -> None:
    """Replace each area's rows by evenly spaced nodes, from node `first`, with cubic weights.

    A smooth function summed over the nodes is then its Lagrange interpolant summed over the rows.
    An area that is given as many nodes as it has rows keeps its rows.
    """
    for area in range(len(first)):
        values, masses = linear[starts[area] : starts[area + 1]], mass[starts[area] :]
        at, nodes = node_starts[area], node_starts[area + 1] - node_starts[area]
        if nodes == len(values):
            for row in range(nodes):
                position[at + row], weight[at + row] = values[row], masses[row]
            continue
        own, lowest = weight[at : at + nodes], np.int64(first[area]) + 1
        for node in range(nodes):
            position[at + node] = (first[area] + node) / inverse_step
        for row in range(len(values)):
            place = values[row] * inverse_step
            below = np.floor(place)
            t = place - below
            low = np.uint64(np.int64(below) - lowest)
            outer, inner = masses[row] * t * (t - 1) * (1 / 6), masses[row] * (t + 1) * (t - 2) / 2
            own[low] -= outer * (t - 2)
            own[low + np.uint64(1)] += inner * (t - 1)
            own[low + np.uint64(2)] -= inner * t
            own[low + np.uint64(3)] += outer * (t + 1)


@compiled
def tally(
    linear: Singles,
    count: Singles,
    mass: Singles,
    starts: Integers,
    order: Integers,
    parent: Integers,
    scale: float,
    offset: Floats,
    errors: Singles,
    density: Floats,
    state: np.uint64,
    terms: Floats,
    welfare: Floats,
    unit_mass: float,
    bins: Floats,
    sums: Floats,
    ranks: Floats,
) -> None:
    """Draw a population into `bins` (3 × bins, zeros), and measure it place by place.

    A unit falls in bin `linear · scale + offset[area]` plus one of the 2¹⁶ `errors`, picked by
    SplitMix64 (Steele, Lea and Flood 2014). A cell of c units draws m ≤ `MOST_DRAWN`, which carry
    the share √(m/c) of its mass; the rest follows the errors' `density`. That keeps the mean and
    the covariance of drawing all c.

    `order` lists the areas region by region, and `parent` their regions' rows. `sums` (terms ×
    areas) gets the sums of `terms` (terms × bins). Unless `welfare` is empty, `ranks` (2 × places)
    gets the Gini and the median's position in bins.
    """
    size, total, reach = bins.shape[1], ranks.shape[1] - 1, len(density) // 2
    own = bins[0]
    for turn in range(len(order)):
        area = order[turn]
        low, high, shift = size, 0, offset[area]
        values = linear[starts[area] : starts[area + 1]]
        counts, masses = count[starts[area] :], mass[starts[area] :]
        for row in range(len(values)):
            centre, drawn, each = values[row] * scale + shift, 1, np.float64(masses[row])
            if counts[row] > 1:
                drawn = int(counts[row]) if counts[row] < MOST_DRAWN else MOST_DRAWN
                share = np.sqrt(drawn / counts[row])
                if share < 1:
                    start = int(centre - 0.5) - reach
                    upper = (centre - 0.5 - reach - start) * each * (1 - share)
                    lower = each * (1 - share) - upper
                    spread = own[start:]
                    for at in range(len(density) - 1):
                        spread[at + 1] += lower * density[at + 1] + upper * density[at]
                    low, high = min(low, start), max(high, start + len(density))
                each *= share / drawn
            while drawn:
                drawn -= 1
                state += np.uint64(0x9E3779B97F4A7C15)
                bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
                bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
                at = int(centre + errors[bits >> np.uint64(48)])
                own[np.uint64(at)] += each
                low, high = min(low, at), max(high, at)

        filled = own[low : high + 1]
        for term in range(len(terms)):
            summed, table = 0.0, terms[term, low:]
            for at in range(len(filled)):
                summed += filled[at] * table[at]
            sums[term, area] = summed
        if not len(welfare):
            for at in range(len(filled)):
                filled[at] = 0
            continue

        # The area is measured and poured into its region, and a finished region into the total.
        last = turn == len(order) - 1
        finished = 3 if last else 2 if parent[order[turn + 1]] != parent[area] else 1
        for level in range(finished):
            place = area if level == 0 else parent[area] if level == 1 else total
            if level:
                low, high = 0, size - 1
            filled, table = bins[level, low : high + 1], welfare[low:]
            people = income = ranked = 0.0
            for at in range(len(filled)):
                ranked += filled[at] * table[at] * (2 * people + filled[at])
                people += filled[at]
                income += filled[at] * table[at]
            ranks[0, place] = ranked / (people * income) - 1 if income > 0 else np.nan
            ranks[1, place], left = np.nan, people * (0.5 - 1e-9)
            for at in range(len(filled)):
                if filled[at] > 0 and left <= filled[at]:
                    # Between the edges of a full bin; at the centre of one with a single unit.
                    fullness = max(1 - unit_mass / filled[at], 0.0)
                    ranks[1, place] = low + at + 0.5 + (left / filled[at] - 0.5) * fullness
                    break
                left -= filled[at]
            if level < 2:
                above = bins[level + 1, low:]
                for at in range(len(filled)):
                    above[at] += filled[at]
                    filled[at] = 0
