"""`sae run`: the output tables of a study or a project."""

import argparse

from sae_core.cluster import bootstrapping_on
from sae_core.commands.common import (
    BAD_INPUT,
    spare_inputs,
    tell,
    write_and_say,
)
from sae_core.evaluation.adoption import decision_problems
from sae_core.problems import InputError
from sae_core.project.model import Project
from sae_core.project.opening import open_path
from sae_core.project.reproduction import rerun
from sae_core.publish.csv import output_tables
from sae_core.study.prepare import Cache
from sae_core.study.run import run_leniently


def run(options: argparse.Namespace) -> int:
    found = open_path(options.study)
    study, saved = (found.study, found) if isinstance(found, Project) else (found, None)
    if study.simulation and not (study.survey or study.direct):
        raise InputError(
            "simulation-only",
            "{file} has a [simulation] and no [survey] or [direct]. Run it with “sae simulate”.",
            file=options.study.name,
        )
    if not study.method:
        raise InputError(
            "no-method",
            "{file} has no method. Add a [[method]] section with a name and a kind.",
            file=options.study.name,
        )
    if study.survey and not study.indicator:
        raise InputError(
            "no-indicator",
            "{file} has no indicator. Add an [[indicator]] with a name, a kind and a column.",
            file=options.study.name,
        )
    with bootstrapping_on(options.scheduler):
        results, verdicts = rerun(saved) if saved else (run_leniently(study, Cache()), [])
    for problem in (*results.problems, *verdicts, *decision_problems(study, results.indicators)):
        tell(problem)
    if not results.estimates.empty:
        tables = output_tables(results)
        spare_inputs(study, options.study, tables, options.out)
        write_and_say(tables, options.out)
    return (
        BAD_INPUT
        if results.estimates.empty
        or any(problem.severity == "error" for problem in results.problems)
        else 0
    )
