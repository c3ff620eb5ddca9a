"""`sae report`: one published file from a study or a project."""

import argparse
from pathlib import Path

from sae_core.commands.common import BAD_INPUT, spare_inputs, tell, write_and_say
from sae_core.i18n import listing
from sae_core.problems import InputError
from sae_core.project.opening import project_at
from sae_core.publish.edition import Edition
from sae_core.publish.outputs import WRITERS, notes_of


def report(options: argparse.Namespace) -> int:
    """If a method failed, the file is written and says so."""
    out: Path = options.out
    ending = out.suffix.lower()
    if ending not in WRITERS:
        raise InputError(
            "report-ending",
            "{file} does not say which format to write. End --out in one of: {endings}.",
            file=out.name or out,
            endings=listing(WRITERS),
        )
    writers = {out.name: WRITERS[ending]}
    if ending == ".csv":
        writers[f"{out.stem}-notes.txt"] = notes_of
    project = project_at(options.study)
    spare_inputs(project.study, options.study, writers, out.parent)
    for problem in project.results.problems:
        tell(problem)
    edition = Edition.of(project, options.methods)
    for problem in edition.lapses:
        tell(problem)
    files = {name: write(edition) for name, write in writers.items()}
    print(*edition.about_methods(), edition.about_touched())
    write_and_say(files, out.parent)
    failed = any(problem.severity == "error" for problem in project.results.problems)
    return BAD_INPUT if failed else 0
