"""Reading a study's files and matching their areas: everything that comes before a method."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from sae_core.inputs.boundaries import BUILT_IN, Boundaries, built_in, read_boundaries
from sae_core.inputs.matches import TableMatch
from sae_core.inputs.population import read_population
from sae_core.inputs.published import read_published
from sae_core.inputs.register import Register
from sae_core.memo import Memo
from sae_core.methods.data import Data, PublishedSource
from sae_core.problems import InputError, Problem
from sae_core.study.loading import Cache, table_of
from sae_core.study.model import Study
from sae_core.study.reference import Reference


@dataclass(frozen=True, eq=False)
class Inputs:
    data: Data
    reference: Reference | None
    matches: list[TableMatch]
    problems: list[Problem]
    fitted: Memo = field(default_factory=lambda: Memo(48))
    """Methods' results on these inputs; they go when the inputs do."""


def prepare(study: Study, cache: Cache) -> Inputs:
    sources = tuple(study.files.source(name) for name in study.file_names())
    key: Hashable = (tuple(study.tables.items()), sources, study.seed)
    return cache.inputs.get(key, lambda: _read(study, cache))


def boundaries_of(study: Study, cache: Cache) -> Boundaries | None:
    areas = study.areas
    if areas is None or not areas.boundaries:
        return None
    if areas.boundaries in BUILT_IN:
        return built_in(areas.boundaries)
    source = study.files.source(areas.boundaries)
    codes: set[str] = set()
    for section in (areas, study.direct):
        if section and section.file and section.area and not areas.boundary_code:
            codes.update(table_of(study, section, cache).text(section.area).dropna().unique())
    options = (areas.boundary_code, areas.boundary_name, areas.boundary_layer, areas.boundary_crs)
    return cache.files.get(
        (source, options, frozenset(codes)), lambda: read_boundaries(source, *options, codes)
    )


def _read(study: Study, cache: Cache) -> Inputs:
    if study.direct is None:
        raise InputError(
            "no-data", "The study has no estimates yet. Add a table of direct estimates ([direct])."
        )
    if not (study.direct.variance or study.direct.se or study.direct.cv_percent):
        raise InputError(
            "no-precision",
            "Say which column of {file} holds the variance, the standard error or the CV (key "
            "variance, se or cv_percent in [direct]).",
            file=study.direct.file,
        )
    tables = {
        key: table_of(study, section, cache)
        for key, section in study.tables.items()
        if section.file
    }
    boundaries = boundaries_of(study, cache)
    register = Register(boundaries, study.areas.boundary_region if study.areas else None)
    if study.areas and study.areas.file:
        register.list_areas(tables["areas"], study.areas)
    direct = read_published(tables["direct"], study.direct, register)
    population = None
    if study.population:
        population = read_population(tables["population"], study.population, register)
    larger = None
    if study.reference:
        larger = read_published(tables["reference"], study.reference, register)

    territory = register.territory()
    data = Data(territory, PublishedSource(direct, territory), population, study.seed)
    reference = None
    if study.reference and larger:
        reference = Reference(larger, study.reference.file, data, not study.reference.indicator)
    problems = [
        *(problem for table in dict.fromkeys(tables.values()) for problem in table.problems),
        *(boundaries.problems if boundaries else ()),
        *register.problems,
        *direct.problems,
        *(population.problems if population else ()),
        *(reference.problems if reference else ()),
    ]
    return Inputs(data, reference, register.matches, problems)
