"""The bootstrap MSE of Arias-Salazar (2023), equation 2, with margins from the drawn sample."""

from dataclasses import dataclass

import numpy as np

from sae_core import progress
from sae_core.arrays import Floats, divide
from sae_core.i18n import Message
from sae_core.methods.mspree.fitting import Fitted
from sae_core.methods.mspree.model import interactions, raked, shares_of
from sae_core.methods.spree.structure import Structure
from sae_core.problems import InputError

MOST_DRAWN_ENTRIES = 50_000_000
_ENTRIES_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Errors:
    """Places × slices."""

    mse: Floats
    count_mse: Floats
    unsettled: int = 0
    """The replicates in which β had no finite estimate."""


def bootstrap(fitted: Fitted, structure: Structure, replicates: int, seed: int) -> Errors:
    """Each replicate draws a population, and from it a sample of the survey's effective sizes.

    The sample gives β and the category totals. A predicted structure is uncertain too: each
    population then follows another of the model's censuses, which the estimator does not see.
    """
    table, survey, model = fitted.table, fitted.survey, fitted.model
    random, population = np.random.default_rng(seed), table.population
    totals = fitted.counts.sum(axis=0)[survey.categories]
    today = fitted.beta @ fitted.alpha
    # Predicted classes are nearly collinear, so the matrix β would blow their errors up.
    slope = (today * fitted.alpha).sum() / np.square(fitted.alpha).sum()
    point = raked(shares_of(today)[None], population, totals[None])
    censuses = _censuses(structure, replicates)
    squares, known = np.zeros((2, 2, table.above.shape[0]))
    unsettled, batch = 0, max(_ENTRIES_AT_ONCE // (len(model.design) * fitted.alpha.size), 1)
    for done in range(0, replicates, batch):
        progress.report(Message("Bootstrapping the MSE"), done, replicates)
        count = min(batch, replicates - done)
        expected = np.broadcast_to(point, (count, *fitted.alpha.shape))
        if censuses is not None:
            drawn = censuses[done : done + count][:, :, survey.categories].transpose(0, 2, 1)
            start = shares_of(today + slope * (interactions(drawn) - fitted.alpha))
            expected = raked(start, population, np.tile(totals, (count, 1)))
        truth = _drawn_shares(random, population, expected)
        sample = _drawn_shares(random, survey.sizes, truth[:, :, survey.cells])
        coefficients, settled = model.fit(survey.weights * sample, fitted.coefficients, 1e-3)
        unsettled += int((~settled).sum())
        margins = sample @ survey.mass * (population.sum() / survey.mass.sum())
        estimate = raked(shares_of(model.beta(coefficients) @ fitted.alpha), population, margins)
        errors = _measured(fitted, estimate) - _measured(fitted, truth)
        squares += np.nansum(np.square(errors), axis=2)
        known += np.isfinite(errors).sum(axis=2)
    mse, count_mse = divide(squares, known).reshape(2, *table.shape)
    return Errors(mse, count_mse, unsettled)


def _censuses(structure: Structure, replicates: int) -> Floats | None:
    if structure.draws is None:
        return None
    most = MOST_DRAWN_ENTRIES // structure.counts.size
    if replicates > most:
        raise InputError(
            "mspree-too-many-draws",
            "With a model as the structure, a table of this size allows {most} replicates. Lower "
            "bootstrap.",
            most=most,
        )
    return structure.draws(replicates)


def _drawn_shares(random: np.random.Generator, sizes: Floats, shares: Floats) -> Floats:
    whole = np.maximum(np.rint(sizes), 1).astype(np.int64)
    counts = random.multinomial(whole, shares.transpose(0, 2, 1))
    return np.ascontiguousarray(counts.transpose(0, 2, 1)) / whole


def _measured(fitted: Fitted, shares: Floats) -> Floats:
    """The indicator and its counts: 2 × flattened places and slices × replicates."""
    table = fitted.table
    flat = fitted.widened(shares * table.population).reshape(len(shares), -1).T
    above = table.above @ flat
    return np.array([divide(above, table.below @ flat), above])
