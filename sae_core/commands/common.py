"""What the commands share: exit statuses, messages, and writing without harm to an input."""

import sys
from collections.abc import Iterable
from pathlib import Path

from sae_core.i18n import N_, _, listing
from sae_core.problems import InputError, Problem
from sae_core.publish.csv import write_files
from sae_core.study.model import Study

BAD_INPUT, INTERRUPTED = 2, 130
_SEVERITIES = {"error": N_("error"), "warning": N_("warning"), "note": N_("note")}


def tell(problem: Problem) -> None:
    print(f"{_(_SEVERITIES[problem.severity])}: {problem}", file=sys.stderr)


def write_and_say(files: dict[str, bytes], folder: Path) -> None:
    write_files(files, folder)
    print(_("Wrote {files} in {folder}").format(files=listing(files), folder=folder.resolve()))


def spare_inputs(study: Study, source: Path, names: Iterable[str], folder: Path) -> None:
    """`source` is the study or project file itself."""
    home, uploads = study.files.folder, study.files.uploads
    inputs = [source, *(home / name.replace("\\", "/") for name in study.file_names() if home)]
    inputs += [each.content for each in uploads if isinstance(each.content, Path)]
    refuse_to_overwrite([name for name in names if any(_same(folder / name, at) for at in inputs)])


def refuse_to_overwrite(names: list[str]) -> None:
    if names:
        raise InputError(
            "would-overwrite",
            "This would overwrite your own {files}. Choose another name with --out.",
            files=listing(names),
        )


def _same(first: Path, second: Path) -> bool:
    """Through links and folders yet to be made, and on a disk that ignores case."""
    try:
        return first.resolve().samefile(second)
    except (OSError, ValueError):
        return False
