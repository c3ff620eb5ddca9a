"""The example studies, by name. Each holds its files in memory, as uploads are held."""

from collections.abc import Callable
from dataclasses import dataclass

from sae_core.examples.classes_synthetic import classes_synthetic
from sae_core.examples.ict_published import ict_published
from sae_core.examples.ict_synthetic import ict_synthetic
from sae_core.examples.index_synthetic import index_synthetic
from sae_core.examples.labour_synthetic import labour_synthetic
from sae_core.examples.poverty_synthetic import poverty_synthetic
from sae_core.i18n import N_
from sae_core.problems import InputError
from sae_core.study.model import Study
from sae_core.study.validation import suggestion


@dataclass(frozen=True)
class Example:
    title: str
    summary: str
    build: Callable[[], Study]


EXAMPLES = {
    "ict-published": Example(
        N_("Computers and Internet by state"),
        N_("Brazil's published estimates for 2014 and 2015, with PNAD as the reference."),
        ict_published,
    ),
    "ict-synthetic": Example(
        N_("Synthetic household microdata"),
        N_("Invented households in the design of Brazil's ICT survey, with five estimators."),
        ict_synthetic,
    ),
    "poverty-synthetic": Example(
        N_("Synthetic poverty map"),
        N_("Invented households in the 853 municipalities of Minas Gerais, with three models."),
        poverty_synthetic,
    ),
    "classes-synthetic": Example(
        N_("Synthetic poverty classes"),
        N_("An invented census of Bahia's 417 municipalities, updated by three survey years."),
        classes_synthetic,
    ),
    "labour-synthetic": Example(
        N_("Synthetic labour force"),
        N_("Invented employment by state, sex and age over two years, with six estimators."),
        labour_synthetic,
    ),
    "index-synthetic": Example(
        N_("Synthetic digital inclusion index"),
        N_("Twelve invented ICT questions as one index for Ceará's 184 municipalities."),
        index_synthetic,
    ),
}
DEFAULT_EXAMPLE = "ict-published"


def load_example(name: str = DEFAULT_EXAMPLE) -> Study:
    """One of the example studies, ready to run."""
    if name not in EXAMPLES:
        raise InputError(
            "example-unknown",
            "There is no example named {name}. {hint}",
            name=name,
            hint=suggestion(name, EXAMPLES),
        )
    return EXAMPLES[name].build()
