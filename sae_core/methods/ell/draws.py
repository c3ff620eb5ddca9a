"""ELL's simulated censuses: Elbers, Lanjouw and Lanjouw (2002), section 7.

Every random number follows from the seed, the draw and the place of the unit in the census, so
neither the number of threads nor the other indicators can change a result.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from sae_core.arrays import Floats, Integers, run_starts
from sae_core.methods.ell.fitting import Coefficients, Component, Model
from sae_core.methods.units import Block

PIECE_UNITS = 32_768
"""Few enough for a piece's arrays to stay in the processor's cache through all the draws."""
_POOL = 2**16


@dataclass(frozen=True, eq=False)
class Piece:
    """Some simulated units, ordered by area and cluster."""

    number: int
    x: Floats
    z: Floats
    """Like `x`, stored as columns × units."""
    mass: Floats
    area: Integers
    groups: Integers
    group_units: Integers
    """How many consecutive units share the effect of each of `groups`."""


def pieces_of(
    blocks: Iterable[Block], x_columns: list[int], z_columns: list[int], simulated_share: Floats
) -> Iterator[Piece]:
    """A counted cell becomes that many units, each with its own error.

    In an area whose `simulated_share` is below 1 it becomes fewer, which carry its whole mass.
    """
    number = 0
    for block in blocks:
        group = block.area if block.cluster is None else block.cluster
        units = np.maximum(np.rint(block.count * simulated_share[block.area]), 1).astype(np.intp)
        order = np.lexsort((group, block.area))
        expanded, mass = np.repeat(order, units[order]), block.mass / units
        for start in range(0, len(expanded), PIECE_UNITS):
            rows = expanded[start : start + PIECE_UNITS]
            starts = run_starts(group[rows])
            columns = block.x.T.take(rows, axis=1)
            yield Piece(
                number,
                columns[x_columns],
                columns[z_columns],
                mass[rows],
                block.area[rows],
                group[rows[starts]],
                np.diff(starts, append=len(rows)),
            )
            number += 1


class Draws:
    """The parameters of each draw, and from them the welfare of any piece of the census."""

    def __init__(self, model: Model, draws: int, empirical: bool, seed: int) -> None:
        self.count = draws
        self._seed = seed
        self._variance_model = model.variance_model
        random = np.random.default_rng(seed)
        self.beta = _normal(model.beta, draws, random)
        self.effect_variance = _gamma(model.effect_variance, draws, random)
        self.unit_variance = _gamma(model.unit_variance, draws, random)
        self._keys = random.integers(2**64, size=draws, dtype=np.uint64)
        if model.variance_model:
            self.alpha = _normal(model.variance_model.alpha, draws, random)
        self._effect_pool = self._error_pool = None
        if empirical:
            effects = model.group_residuals - model.group_residuals.mean()
            self._effect_pool = effects / (effects.std() or 1)
            self._error_pool = _evenly_weighted(model.residuals, model.residual_mass)

    def scaled_welfare(self, piece: Piece, draw: int) -> Floats:
        """`x'β + u + e` with the parameters of one draw, on the model's scale."""
        stream = np.random.SeedSequence(self._seed, spawn_key=(piece.number, draw))
        random, units = np.random.Generator(np.random.SFC64(stream)), len(piece.mass)
        if self._error_pool is None:
            welfare = random.standard_normal(units)
        else:
            welfare = self._error_pool.take(random.integers(_POOL, size=units, dtype=np.uint16))
        # einsum, because BLAS would start threads of its own inside ours.
        if self._variance_model:
            logit = np.einsum("j,ji->i", self.alpha[draw], piece.z)
            welfare *= np.sqrt(self._variance_model.variances(logit))
        else:
            welfare *= np.sqrt(self.unit_variance[draw])
        welfare += np.einsum("j,ji->i", self.beta[draw], piece.x)
        welfare += np.repeat(self._effects(piece.groups, draw), piece.group_units)
        return welfare

    def _effects(self, groups: Integers, draw: int) -> Floats:
        uniform = _uniform(self._keys[draw], groups)
        pool = self._effect_pool
        standard = ndtri(uniform) if pool is None else pool[(uniform * len(pool)).astype(np.intp)]
        return np.asarray(np.sqrt(self.effect_variance[draw]) * standard)


def _normal(coefficients: Coefficients, draws: int, random: np.random.Generator) -> Floats:
    standard = random.standard_normal((draws, coefficients.root.shape[1]))
    return coefficients.value + standard @ coefficients.root.T


def _gamma(component: Component, draws: int, random: np.random.Generator) -> Floats:
    if component.value == 0 or component.variance == 0:
        return np.full(draws, component.value)
    scale = component.variance / component.value
    return random.gamma(component.value / scale, scale, draws)


def _evenly_weighted(values: Floats, mass: Floats) -> Floats:
    """Evenly spaced weighted quantiles: a plain draw from them is a weighted one from `values`."""
    levels = (np.arange(_POOL) + 0.5) / _POOL
    pool = np.quantile(values, levels, weights=mass, method="inverted_cdf")
    return np.asarray(pool - pool.mean())


def _uniform(key: np.uint64, positions: Integers) -> Floats:
    """Those positions of a SplitMix64 stream (Steele, Lea and Flood 2014), strictly inside 0–1.

    A group may turn up in any piece of a streamed census, and must find the same effect there.
    """
    state: NDArray[np.uint64] = key + positions.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> 27)) * np.uint64(0x94D049BB133111EB)
    return (((state ^ (state >> 31)) >> 12).astype(float) + 0.5) / 2**52
