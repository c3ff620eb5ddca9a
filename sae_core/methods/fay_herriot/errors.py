"""MSEs on the indicator's own scale, for areas and for weighted sums of areas."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sae_core.arrays import Floats
from sae_core.i18n import Message
from sae_core.methods.fay_herriot.model import Model, predict
from sae_core.methods.fay_herriot.scales import Scale
from sae_core.progress import report

MOST_AT_ONCE = 50
CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Errors:
    areas: Floats
    sums: Floats
    model_scale: Floats
    """The areas' MSE before the way back, from which their intervals are made."""


def analytic_errors(model: Model, scale: Scale, weights: sparse.csr_array) -> Errors:
    """An area's value is taken as normal around its EBLUP, with the EBLUP's MSE as variance.

    A sum, one for each row of `weights`, adds the covariances between its areas. They share β,
    and under a transformation σ²v, which moves the mean of the inverse by (1 − γ²) times its
    derivative.
    """
    centre, conditional = model.eblup, model.conditional_variance
    offset = scale.mean(centre, model.mse) - scale.mean(centre, conditional)
    areas = scale.spread(centre, model.mse) + offset**2
    by_centre, by_variance = scale.derivatives(centre, conditional)
    through_variance = by_variance * (1 - model.gamma**2) * model.area_variance_se
    shared = np.column_stack([by_centre[:, None] * model.shared, through_variance])
    own = np.maximum(areas - (shared**2).sum(axis=1), 0)
    sums = weights.power(2) @ own + ((weights @ shared) ** 2).sum(axis=1)
    return Errors(areas, sums, model.mse)


def bootstrap_errors(
    model: Model,
    scale: Scale,
    weights: sparse.csr_array,
    replicates: int,
    generator: np.random.Generator,
) -> Errors:
    """The parametric bootstrap of González-Manteiga et al. (2008).

    Each replicate draws true values and direct estimates from the fitted model and fits it again.
    """
    observed = model.observed
    synthetic = observed.x @ model.coefficients
    areas, model_scale = np.zeros((2, len(synthetic)))
    sums = np.zeros(weights.shape[0])
    at_once = int(np.clip(CELLS_AT_ONCE // observed.x.size, 1, MOST_AT_ONCE))
    for done in range(0, replicates, at_once):
        report(Message("Bootstrap of the Fay–Herriot model"), done, replicates)
        draws = generator.standard_normal((min(at_once, replicates - done), 2, len(synthetic)))
        truth = synthetic + np.sqrt(model.area_variance) * draws[:, 0]
        noise = np.sqrt(observed.sampling_variance) * draws[:, 1, observed.sampled]
        again = predict(observed, truth[:, observed.sampled] + noise, model.fitting)
        error = scale.mean(again.eblup, again.conditional_variance) - scale.mean(truth, 0)
        areas += (error**2).sum(axis=0)
        sums += ((weights @ error.T) ** 2).sum(axis=1)
        model_scale += ((again.eblup - truth) ** 2).sum(axis=0)
    return Errors(areas / replicates, sums / replicates, model_scale / replicates)
