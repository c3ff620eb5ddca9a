"""Opening a project file."""

from pathlib import Path

from sae_core.project.model import Project
from sae_core.study.file import load_study
from sae_core.study.prepare import Cache
from sae_core.study.run import run_leniently


def project_at(path: Path) -> Project:
    """A project file as it was saved, or a study with the results of running it now."""
    study = load_study(path)
    return Project.of(study, run_leniently(study, Cache()))
