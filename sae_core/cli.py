"""The `sae` command line. The commands themselves are in `sae_core.commands`."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from sae_core.commands.common import BAD_INPUT, INTERRUPTED, tell
from sae_core.examples import EXAMPLES
from sae_core.i18n import LANGUAGES, _, preferred_language, speaking
from sae_core.launcher import ADDRESS, DEFAULT_PORT
from sae_core.problems import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a folder's letters
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or words[0].startswith(("--port", "--no-browser", "--address", "--user-header")):
        words.insert(0, "app")
    with speaking(preferred_language()):
        options = command_parser().parse_args(words)
    with speaking(getattr(options, "language", None) or preferred_language()):
        return _carry_out(options)


def _carry_out(options: argparse.Namespace) -> int:
    command = getattr(import_module(f"sae_core.commands.{options.command}"), options.command)
    try:
        return command(options)
    except InputError as error:
        tell(error.problem)
        return BAD_INPUT
    except KeyboardInterrupt:
        print(_("Stopped."), file=sys.stderr)
        return INTERRUPTED


def command_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sae", description=_("SAE Workbench: compute and compare small area estimates.")
    )
    parser.add_argument("--version", action="version", version=version("sae-workbench"))
    commands = parser.add_subparsers(required=True, dest="command", metavar="COMMAND")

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

    run = commands.add_parser("run", help=_("write a study's output tables"))
    run.add_argument("study", type=Path, help=_("a study or project file"))
    run.add_argument("--out", type=Path, required=True, metavar="DIR", help=_("output folder"))
    scheduler = _("a Dask scheduler for the replicates; the microdata are sent to its cluster")
    run.add_argument("--scheduler", metavar="ADDRESS", help=scheduler)

    report = commands.add_parser("report", help=_("publish a report, workbook, CSV or GeoPackage"))
    report.add_argument("study", type=Path, help=_("a study or project file"))
    endings = _("the ending sets the format: .html, .xlsx, .csv or .gpkg")
    report.add_argument("--out", type=Path, required=True, metavar="FILE", help=endings)
    report.add_argument("--language", choices=list(LANGUAGES), help=_("the language of the file"))
    scope = _("default: the adopted method if there is one, or else all")
    report.add_argument("--methods", choices=["adopted", "all"], help=scope)

    simulate = commands.add_parser("simulate", help=_("score a study's methods by simulation"))
    simulate.add_argument("study", type=Path, help=_("a study or project file"))
    simulate.add_argument("--out", type=Path, required=True, metavar="DIR", help=_("output folder"))
    where = simulate.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=_count, metavar="N", help=_("processes; default: one a core, up to 8")
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help=scheduler)
    simulate.add_argument("--replicates", type=_count, metavar="N", help=_("default: the study's"))

    example = commands.add_parser("example", help=_("write an example study with its data"))
    example.add_argument("name", help=", ".join(EXAMPLES))
    example.add_argument("--out", type=Path, required=True, metavar="DIR", help=_("output folder"))
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 10_000:
        raise argparse.ArgumentTypeError(_("give a whole number from 1 to 10,000"))
    return int(text)


if __name__ == "__main__":
    sys.exit(main())
