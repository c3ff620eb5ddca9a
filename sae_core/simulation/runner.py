"""Running a simulation's replicates: in this process, on local cores or on a cluster."""

from collections.abc import Collection, Generator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from sae_core import cluster
from sae_core.methods.ebp.prediction import thread_count
from sae_core.simulation.store import Store
from sae_core.simulation.workers import in_processes, packed, replicator
from sae_core.simulation.world import World
from sae_core.study.model import Study
from sae_core.threads import one_blas_thread
from sae_core.trials import Replicate


def replicates_of(
    study: Study,
    world: World,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    store: Path | None = None,
    finished: Collection[int] = (),
) -> Generator[Replicate]:
    """Those in `store` first, then the rest as they finish. Closing the iterator cancels them.

    The numbers in `finished` are not computed again.
    """
    study = simulated_part(study)
    kept = Store(study, store) if store else None
    missing = set(range(_planned(study)))
    for replicate in kept.replicates(_planned(study)) if kept else ():
        missing.remove(replicate.number)
        yield replicate
    missing.difference_update(finished)
    if not missing:
        return
    with closing(_computed(study, world, sorted(missing), workers, scheduler)) as computed:
        for replicate in computed:
            if kept:
                kept.add(replicate)
            yield replicate


def stored_count(study: Study, store: Path) -> int:
    """How many of the planned replicates need not be run again."""
    return sum(1 for _each in Store(simulated_part(study), store).replicates(_planned(study)))


def simulated_part(study: Study) -> Study:
    """Without the data that the population stands in for: they are neither read nor sent."""
    unused = ("survey", "direct", "census", "population", "reference", "representativeness")
    return study.replace(**dict.fromkeys(unused), margin=())


def _planned(study: Study) -> int:
    return study.simulation.replicates if study.simulation else 0


def _computed(
    study: Study, world: World, numbers: Sequence[int], workers: int | None, scheduler: str | None
) -> Generator[Replicate]:
    count = min(workers or thread_count(), len(numbers))
    if scheduler is not None:
        with cluster.connected(scheduler) as remote:
            yield from remote.results(partial(replicator, packed(study)), numbers)
    elif count > 1:
        yield from in_processes(study, numbers, count)
    else:
        for number in numbers:
            with one_blas_thread():
                replicate = world.replicate(number)
            yield replicate
