"""`sae report`: one published file from a study or a project."""

from collections.abc import Callable
from pathlib import Path

from sae_core.i18n import _, listing
from sae_core.problems import InputError, Problem
from sae_core.project.opening import project_at
from sae_core.publish.csv import write_files
from sae_core.publish.edition import Edition, Scope
from sae_core.publish.outputs import WRITERS, notes_of
from sae_core.study.model import Study


def write_report(
    source: Path, out: Path, scope: Scope | None, tell: Callable[[Problem], None]
) -> bool:
    """Whether every method ran. If one failed, the file is written and says so."""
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
    project = project_at(source)
    inputs = [source, *_inputs(project.study)]
    if taken := [name for name in writers if any(_same(out.parent / name, at) for at in inputs)]:
        raise InputError(
            "would-overwrite",
            "This would overwrite your own {files}. Choose another name with --out.",
            files=listing(taken),
        )
    for problem in project.results.problems:
        tell(problem)
    edition = Edition.of(project, scope)
    for problem in edition.lapses:
        tell(problem)
    write_files({name: write(edition) for name, write in writers.items()}, out.parent)
    print(*edition.about_methods(), edition.about_touched())
    print(_("Wrote {files} in {folder}").format(files=listing(writers), folder=out.parent))
    return not any(problem.severity == "error" for problem in project.results.problems)


def _inputs(study: Study) -> list[Path]:
    folder, uploads = study.files.folder, study.files.uploads
    named = [folder / name.replace("\\", "/") for name in study.file_names() if folder]
    return named + [each.content for each in uploads if isinstance(each.content, Path)]


def _same(first: Path, second: Path) -> bool:
    """Through links and folders yet to be made, and on a disk that ignores case."""
    try:
        return first.resolve().samefile(second)
    except (OSError, ValueError):
        return False
