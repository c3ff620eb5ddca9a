"""The one way in which a section of a study becomes a table."""

from dataclasses import dataclass, field

from sae_core.inputs.derived import with_derived
from sae_core.inputs.roles import TableSection
from sae_core.inputs.source import Source
from sae_core.inputs.tables import ReadOptions, Table, read_table
from sae_core.memo import Memo
from sae_core.problems import InputError, Problem
from sae_core.study.model import Study


@dataclass(frozen=True)
class Cache:
    """One user's finished work. Pass the same one to each run, and only what changed is redone."""

    files: Memo = field(default_factory=lambda: Memo(24))
    shaped: Memo = field(default_factory=lambda: Memo(6))
    derived: Memo = field(default_factory=lambda: Memo(2))
    inputs: Memo = field(default_factory=lambda: Memo(2))

    def table(self, source: Source, options: ReadOptions) -> Table:
        reading = options.reading()
        return self.files.get((source, reading), lambda: read_table(source, reading))


def table_of(study: Study, section: TableSection, cache: Cache) -> Table:
    """The section's files as one long table."""
    return cache.table(study.files.source(section.file), section)


def survey_table(study: Study, cache: Cache) -> tuple[Table, list[Problem]]:
    """The microdata with the derived columns, and the problems of deriving them."""
    if study.survey is None:
        raise InputError("no-survey", "The study has no microdata yet. Add them ([survey]).")
    table = table_of(study, study.survey, cache)
    return cache.derived.get((table, study.derived), lambda: with_derived(table, study.derived))
