"""`sae simulate`: a study's methods scored against its known population."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import closing

from sae_core.commands.common import (
    BAD_INPUT,
    INTERRUPTED,
    spare_inputs,
    tell,
    write_and_say,
)
from sae_core.evaluation.simulation_table import simulation_table
from sae_core.i18n import _
from sae_core.problems import InputError, note, warning
from sae_core.publish.csv import csv_bytes, write_files
from sae_core.simulation.runner import replicates_of, simulated_part, stored_count
from sae_core.simulation.world import World
from sae_core.study.file import load_study
from sae_core.study.prepare import Cache
from sae_core.trials import Replicate


def simulate(options: argparse.Namespace) -> int:
    study, name, store = load_study(options.study), "simulation.csv", options.out / "replicates"
    if not study.simulation:
        raise InputError(
            "no-simulation",
            "{file} has no [simulation]. Add one that names the population's file and its area.",
            file=options.study.name,
        )
    planned = options.replicates or study.simulation.replicates
    study = study.replace(simulation=study.simulation.replace(replicates=planned))
    study = simulated_part(study)
    spare_inputs(study, options.study, [name], options.out)
    world = World(study, Cache())
    for problem in world.problems:
        tell(problem)
    write_files({}, store)
    if stored := stored_count(study, store):
        tell(
            note(
                "resumed",
                "Resuming: {done} of {planned} replicates are already in {folder}.",
                done=stored,
                planned=planned,
                folder=store,
            )
        )
    finished, watched = [], sys.stderr.isatty()
    replicates = replicates_of(
        study, world, workers=options.workers, scheduler=options.scheduler, store=store
    )
    try:
        with closing(replicates):
            for replicate in replicates:
                finished.append(replicate)
                if watched:
                    line = _("Replicate {done} of {all}").format(done=len(finished), all=planned)
                    print(line, end="\r", file=sys.stderr, flush=True)
    except KeyboardInterrupt:
        print("\n" + _("Stopped. Run the same command to resume."), file=sys.stderr)
        return INTERRUPTED
    if watched:
        print(file=sys.stderr)
    trials = world.trials(finished)
    _tell_failures(trials.replicates)
    write_and_say({name: csv_bytes(simulation_table(trials))}, options.out)
    return 0 if any(replicate.values for replicate in finished) else BAD_INPUT


def _tell_failures(replicates: Sequence[Replicate]) -> None:
    for pair in dict.fromkeys(pair for replicate in replicates for pair in replicate.failures):
        messages = [each.failures[pair] for each in replicates if pair in each.failures]
        tell(
            warning(
                "replicates-failed",
                "{method} failed for {indicator} in {count} of {total} replicates. The first "
                "time: {message}",
                method=pair[0],
                indicator=pair[1],
                count=len(messages),
                total=len(replicates),
                message=messages[0],
            )
        )
