"""The `sae` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from sae_core.cluster import bootstrapping_on
from sae_core.evaluation.adoption import decision_problems
from sae_core.examples import EXAMPLES, load_example
from sae_core.i18n import LANGUAGES, N_, _, language_code, listing, speaking
from sae_core.launcher import ADDRESS, DEFAULT_PORT, serve
from sae_core.problems import InputError, Problem, note, warning
from sae_core.project.model import Project
from sae_core.project.opening import open_path
from sae_core.project.reproduction import rerun
from sae_core.publish.csv import csv_bytes, output_tables, write_files
from sae_core.study.file import load_study
from sae_core.study.folder import study_files
from sae_core.study.model import Study
from sae_core.study.prepare import Cache
from sae_core.study.run import run_leniently
from sae_core.trials import Replicate

BAD_INPUT, INTERRUPTED = 2, 130
_SEVERITIES = {"error": N_("error"), "warning": N_("warning"), "note": N_("note")}


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a folder's letters
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or words[0].startswith(("--port", "--no-browser", "--address", "--user-header")):
        words.insert(0, "app")
    options = command_parser().parse_args(words)
    try:
        return options.act(options)
    except InputError as error:
        _tell(error.problem)
        return BAD_INPUT
    except KeyboardInterrupt:
        print(_("Stopped."), file=sys.stderr)
        return INTERRUPTED


def command_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sae", description=_("SAE Workbench: compute and compare small area estimates.")
    )
    parser.add_argument("--version", action="version", version=version("sae-workbench"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    app = commands.add_parser("app", help=_("open the dashboard on 127.0.0.1 (the default)"))
    app.add_argument("study", nargs="?", type=Path, help=_("a study or project file to open"))
    app.add_argument(
        "--port",
        type=int,
        help=_("default: the first free one from {port}").format(port=DEFAULT_PORT),
    )
    app.add_argument("--no-browser", action="store_true", help=_("do not open a browser"))
    app.add_argument(
        "--address",
        default=ADDRESS,
        help=_("the IP address to listen on; set up sign-in before you go beyond 127.0.0.1"),
    )
    app.add_argument(
        "--user-header",
        metavar="NAME",
        help=_("admit only users whom an authenticating proxy names in this header"),
    )
    app.set_defaults(act=_app)

    run = commands.add_parser("run", help=_("write a study's output tables"))
    run.add_argument("study", type=Path, help=_("a study or project file"))
    run.add_argument("--out", type=Path, required=True, metavar="DIR", help=_("output folder"))
    scheduler = _("a Dask scheduler for the replicates; the microdata are sent to its cluster")
    run.add_argument("--scheduler", metavar="ADDRESS", help=scheduler)
    run.set_defaults(act=_run)

    report = commands.add_parser("report", help=_("publish a report, workbook, CSV or GeoPackage"))
    report.add_argument("study", type=Path, help=_("a study or project file"))
    endings = _("the ending sets the format: .html, .xlsx, .csv or .gpkg")
    report.add_argument("--out", type=Path, required=True, metavar="FILE", help=endings)
    report.add_argument("--language", choices=list(LANGUAGES), help=_("the language of the file"))
    scope = _("default: the adopted method if there is one, or else all")
    report.add_argument("--methods", choices=["adopted", "all"], help=scope)
    report.set_defaults(act=_report)

    simulate = commands.add_parser("simulate", help=_("score a study's methods by simulation"))
    simulate.add_argument("study", type=Path, help=_("a study or project file"))
    simulate.add_argument("--out", type=Path, required=True, metavar="DIR", help=_("output folder"))
    where = simulate.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=_count, metavar="N", help=_("processes; default: one a core, up to 8")
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help=scheduler)
    simulate.add_argument("--replicates", type=_count, metavar="N", help=_("default: the study's"))
    simulate.set_defaults(act=_simulate)

    example = commands.add_parser("example", help=_("write an example study with its data"))
    example.add_argument("name", help=", ".join(EXAMPLES))
    example.add_argument("--out", type=Path, required=True, metavar="DIR", help=_("output folder"))
    example.set_defaults(act=_example)
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 10_000:
        raise argparse.ArgumentTypeError(_("give a whole number from 1 to 10,000"))
    return int(text)


def _app(options: argparse.Namespace) -> int:
    if options.study:
        open_path(options.study)
    return serve(
        options.study, options.port, not options.no_browser, options.address, options.user_header
    )


def _run(options: argparse.Namespace) -> int:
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
        _tell(problem)
    if not results.estimates.empty:
        tables = output_tables(results)
        _spare_inputs(study, list(tables), options.out)
        write_files(tables, options.out)
        print(_("Wrote {files} in {folder}").format(files=listing(tables), folder=options.out))
    return (
        BAD_INPUT
        if results.estimates.empty
        or any(problem.severity == "error" for problem in results.problems)
        else 0
    )


def _report(options: argparse.Namespace) -> int:
    from sae_core.report_command import write_report

    with speaking(options.language or language_code()):
        return 0 if write_report(options.study, options.out, options.methods, _tell) else BAD_INPUT


def _simulate(options: argparse.Namespace) -> int:
    from sae_core.evaluation.simulation_table import simulation_table
    from sae_core.simulation.runner import replicates_of, simulated_part, stored_count
    from sae_core.simulation.world import World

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
    _spare_inputs(study, [name], options.out)
    world = World(study, Cache())
    for problem in world.problems:
        _tell(problem)
    write_files({}, store)
    if stored := stored_count(study, store):
        _tell(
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
    write_files({name: csv_bytes(simulation_table(trials))}, options.out)
    print(_("Wrote {files} in {folder}").format(files=name, folder=options.out))
    return 0 if any(replicate.values for replicate in finished) else BAD_INPUT


def _tell_failures(replicates: Sequence[Replicate]) -> None:
    for pair in dict.fromkeys(pair for replicate in replicates for pair in replicate.failures):
        messages = [each.failures[pair] for each in replicates if pair in each.failures]
        _tell(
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


def _example(options: argparse.Namespace) -> int:
    files = study_files(load_example(options.name))
    paths = {name: options.out / name for name in files}
    _refuse_to_overwrite(
        [
            name
            for name, path in paths.items()
            if path.is_file() and path.read_bytes() != files[name]
        ]
    )
    write_files(files, options.out)
    print(_("Wrote {files} in {folder}").format(files=listing(files), folder=options.out))
    return 0


def _spare_inputs(study: Study, names: list[str], folder: Path) -> None:
    contents = {study.files.described(name).content for name in study.file_names()}
    inputs = {path.resolve() for path in contents if isinstance(path, Path)}
    _refuse_to_overwrite([name for name in names if (folder / name).resolve() in inputs])


def _refuse_to_overwrite(names: list[str]) -> None:
    if names:
        raise InputError(
            "would-overwrite",
            "This would overwrite your own {files}. Choose another folder with --out.",
            files=listing(names),
        )


def _tell(problem: Problem) -> None:
    print(f"{_(_SEVERITIES[problem.severity])}: {problem}", file=sys.stderr)


if __name__ == "__main__":
    sys.exit(main())
