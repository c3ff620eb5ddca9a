"""The `sae` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from sae_core.examples import EXAMPLES, load_example
from sae_core.i18n import N_, _, listing
from sae_core.launcher import DEFAULT_PORT, serve
from sae_core.problems import InputError, Problem
from sae_core.publish.csv import output_tables, write_files
from sae_core.study.file import load_study
from sae_core.study.folder import study_files
from sae_core.study.prepare import Cache
from sae_core.study.run import run_leniently

BAD_INPUT = 2
_SEVERITIES = {"error": N_("error"), "warning": N_("warning"), "note": N_("note")}


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a folder's letters
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or words[0].startswith(("--port", "--no-browser")):
        words.insert(0, "app")
    options = _parser().parse_args(words)
    try:
        return options.act(options)
    except InputError as error:
        _tell(error.problem)
        return BAD_INPUT


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sae", description=_("SAE Workbench: compute and compare small area estimates.")
    )
    parser.add_argument("--version", action="version", version=version("sae-workbench"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    app = commands.add_parser("app", help=_("open the dashboard on 127.0.0.1 (the default)"))
    app.add_argument("study", nargs="?", type=Path, help=_("a study file to open"))
    app.add_argument(
        "--port",
        type=int,
        help=_("default: the first free one from {port}").format(port=DEFAULT_PORT),
    )
    app.add_argument("--no-browser", action="store_true", help=_("do not open a browser"))
    app.set_defaults(act=_app)

    run = commands.add_parser("run", help=_("write a study's output tables"))
    run.add_argument("study", type=Path, help=_("the study file"))
    run.add_argument("--out", type=Path, required=True, metavar="DIR", help=_("output folder"))
    run.set_defaults(act=_run)

    example = commands.add_parser("example", help=_("write an example study with its data"))
    example.add_argument("name", help=", ".join(EXAMPLES))
    example.add_argument("--out", type=Path, required=True, metavar="DIR", help=_("output folder"))
    example.set_defaults(act=_example)
    return parser


def _app(options: argparse.Namespace) -> int:
    if options.study:
        load_study(options.study)
    return serve(options.study, options.port, browser=not options.no_browser)


def _run(options: argparse.Namespace) -> int:
    study = load_study(options.study)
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
    results = run_leniently(study, Cache())
    for problem in results.problems:
        _tell(problem)
    if not results.estimates.empty:
        tables = output_tables(results)
        inputs = {study.files.source(name).content for name in study.file_names()}
        inputs = {path.resolve() for path in inputs if isinstance(path, Path)}
        _refuse_to_overwrite([name for name in tables if (options.out / name).resolve() in inputs])
        write_files(tables, options.out)
        print(_("Wrote {files} in {folder}").format(files=listing(tables), folder=options.out))
    return (
        BAD_INPUT
        if results.estimates.empty
        or any(problem.severity == "error" for problem in results.problems)
        else 0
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
