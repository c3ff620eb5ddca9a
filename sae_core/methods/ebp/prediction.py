"""The census EB and its bootstrap MSE (Molina and Rao 2010; Guadarrama, Molina and Rao 2016)."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sae_core import cluster, progress
from sae_core.arrays import Floats
from sae_core.i18n import Message
from sae_core.methods.ebp.measures import Measure
from sae_core.methods.ebp.model import Design, Model
from sae_core.methods.ebp.population import Places, Population
from sae_core.methods.units import Block
from sae_core.threads import in_threads, thread_count

INNER_DRAWS = 4
"""Populations behind a Gini or a median in each bootstrap replicate."""
POINT_NODES, REPLICATE_NODES = 16, 4
"""Interpolation nodes to a standard deviation of the unit error."""
_EFFECTS, _DRAWS, _REPLICATES = range(3)


@dataclass(frozen=True, eq=False)
class Expected:
    estimates: dict[Measure, Floats]
    sizes: Floats
    """The mass of each place."""
    extremes: tuple[float, float]
    """The lowest and the highest x'β in the census."""


def expected(
    blocks: Iterable[Block],
    model: Model,
    centre: Floats,
    measures: Sequence[Measure],
    places: Places,
    rows: int,
) -> Expected:
    """The measures that are sums over units, in one pass that holds a block at a time."""
    areas = len(places.parent)
    sums, sizes = np.zeros((len(measures), areas)), np.zeros(areas)
    beta = np.append(model.level - centre @ model.slopes, model.slopes)
    variance = model.unit_variance + model.effect_variance
    lowest, highest, done = np.inf, -np.inf, 0
    for block in blocks:
        done += len(block.area)
        progress.report(Message("Predicting for the census"), done, rows)
        linear = np.einsum("ij,j->i", block.x, beta)
        lowest, highest = min(lowest, linear.min()), max(highest, linear.max())
        sizes += np.bincount(block.area, block.mass, areas)
        if model.transform.has_closed_forms:
            normal = linear + model.effect[block.area], variance[block.area]
            for total, measure in zip(sums, measures, strict=True):
                terms = measure.expected(model.transform, *normal)
                total += np.bincount(block.area, block.mass * terms, areas)
        elif measures:
            part = Population.of([block], len(block.area), centre, places)
            sums += part.expected_sums(model, part.linear(model), measures, POINT_NODES)
    sizes = places.sums(sizes)
    estimates = {
        measure: places.measured(
            measure, np.maximum(total, 0) if measure.kind == "poverty" else total, sizes
        )
        for measure, total in zip(measures, sums, strict=True)
    }
    return Expected(estimates, sizes, (lowest, highest))


def simulated(
    population: Population, model: Model, measures: Sequence[Measure], draws: int, seed: int
) -> dict[Measure, Floats]:
    """The mean over drawn populations."""
    total = np.zeros((len(measures), population.places.count))
    for values in drawn(population, model, measures, draws, seed):
        total += values
    return dict(zip(measures, total / draws, strict=True))


def drawn(
    population: Population, model: Model, measures: Sequence[Measure], draws: int, seed: int
) -> Iterator[Floats]:
    """Measures × places of each population. They come in pairs with opposite area effects."""
    linear = population.linear(model)

    def draw(number: int) -> Floats:
        normal = _generator(seed, _EFFECTS, number // 2).standard_normal(len(model.gamma))
        effect = model.effect + (-1) ** number * np.sqrt(model.effect_variance) * normal
        return population.drawn(model, linear, effect, measures, _generator(seed, _DRAWS, number))

    return _in_order(draw, draws, Message("Drawing populations"))


def bootstrap_mse(
    population: Population,
    design: Design,
    model: Model,
    refit: Callable[[Floats], Model],
    measures: Sequence[Measure],
    replicates: int,
    draws: int,
    seed: int,
) -> dict[Measure, Floats]:
    """The parametric bootstrap of González-Manteiga and others (2008), section 4.

    `refit` takes a sample on the scale of `model`.
    """
    summed = [measure for measure in measures if not measure.ranked]
    ranked = [measure for measure in measures if measure.ranked]
    true_linear, sample_linear = population.linear(model), design.linear(model)

    def replicate(number: int) -> Floats:
        """The squared errors, and how much of them comes from using few draws."""
        generator = _generator(seed, _REPLICATES, number)
        effect = generator.normal(0, np.sqrt(model.area_variance), design.areas)
        errors = generator.normal(0, np.sqrt(model.unit_variance), len(sample_linear))
        fitted = refit(sample_linear + effect[design.area] + errors)
        truth = population.drawn(model, true_linear, effect, summed + ranked, generator)
        linear, estimate, noise = population.linear(fitted), *np.zeros((2, *truth.shape))
        if summed:
            sums = population.expected_sums(fitted, linear, summed, REPLICATE_NODES)
            for row, measure in enumerate(summed):
                estimate[row] = population.places.measured(measure, sums[row], population.sizes)
        if ranked:
            shape = (INNER_DRAWS, design.areas)
            effects = generator.normal(fitted.effect, np.sqrt(fitted.effect_variance), shape)
            inner = [population.drawn(fitted, linear, each, ranked, generator) for each in effects]
            estimate[len(summed) :] = np.mean(inner, axis=0)
            noise[len(summed) :] = np.var(inner, axis=0, ddof=1) * (1 / INNER_DRAWS - 1 / draws)
        return np.array([(estimate - truth) ** 2, noise])

    total = np.zeros((2, len(measures), population.places.count))
    task, remote = Message("Bootstrapping the MSE"), cluster.current.get()
    for values in (
        remote.results(lambda: replicate, range(replicates), task, in_order=True)
        if remote
        else _in_order(replicate, replicates, task)
    ):
        total += values
    squares, noise = total / replicates
    mse = np.where(noise < squares, squares - noise, squares)
    return dict(zip(summed + ranked, mse, strict=True))


def _generator(seed: int, purpose: int, number: int) -> np.random.Generator:
    """A stream for each draw, so that it does not matter which thread takes it."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, number)))


def _in_order(work: Callable[[int], Floats], count: int, task: Message) -> Iterator[Floats]:
    return (found for _number, found in in_threads(work, range(count), thread_count(), task, count))
