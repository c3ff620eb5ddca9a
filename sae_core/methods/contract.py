"""What every method declares and returns."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Self

import pandas as pd
from pydantic import Field

from sae_core.arrays import Floats
from sae_core.i18n import N_, Message, listing
from sae_core.inputs.periods import in_order
from sae_core.methods.data import Data, Direct, Indicator
from sae_core.methods.diagnostics import Diagnostics
from sae_core.problems import InputError, Problem
from sae_core.settings import Settings

FEWEST_REPLICATES = 20


@dataclass(frozen=True, eq=False)
class Estimates:
    """One indicator over one span of periods, as arrays of places × slices."""

    periods: tuple[str, ...]
    estimate: Floats
    mse: Floats
    n: Floats
    design_based: Direct
    """The survey's own estimates for these periods, which `benchmark_to` aims at."""
    interval: tuple[Floats, Floats] | None = None
    """The 95% limits. Where there are none, the estimate ± 1.96 root-MSE stands in."""
    direct_weight: Floats | None = None
    time_bias: Floats | None = None
    """The squared bias of standing for the latest period, whether or not `mse` includes it."""
    time_bias_charged: bool = False
    details: dict[str, Floats] = field(default_factory=dict)
    """Steps on the way, by area, for the screens that explain an estimate."""
    made_of_areas: bool = False
    """Whether regions and the total are the areas added up, and so move when those are adjusted."""


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    se: float = float("nan")
    area: str = ""


@dataclass(frozen=True, eq=False)
class Fit:
    estimates: list[Estimates]
    """Earliest first."""
    parameters: list[Parameter] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    diagnostics: Diagnostics | None = None


class Method(Settings):
    """A `[[method]]` section. The Methods screen builds its form from the titled fields."""

    title: ClassVar[str]
    summary: ClassVar[str]
    references: ClassVar[tuple[str, ...]]
    """The works that it follows, from `literature`."""
    of_index: ClassVar[bool] = False
    """A method estimates either indexes or the other kinds of indicator."""

    name: str = Field(min_length=1)
    kind: str
    indicators: tuple[str, ...] | None = Field(
        None,
        title=N_("Indicators"),
        description=N_("Leave empty for all that the method can estimate."),
    )
    benchmark_to: Literal["region", "total"] | None = Field(
        None,
        title=N_("Add up to"),
        description=N_(
            "Scale the areas so that, weighted by population, they add up to the survey's own "
            "estimate for their region or for the whole territory. Needs a population table."
        ),
    )

    @abstractmethod
    def fit(self, data: Data, indicator: Indicator) -> Fit: ...

    @abstractmethod
    def mse_covers(self) -> Message:
        """What the MSE counts and what it leaves out, apart from the time bias."""

    def lacks(self, data: Data, indicator: Indicator) -> Message | None:
        """What the data would need for this method to estimate the indicator, if anything."""
        return None

    def mismatch(self, indicator: Indicator) -> Message | None:
        """Why the indicator is not of the method's sort, if it is not. Ask this before `lacks`."""
        if self.of_index == (indicator.unit == "index"):
            return None
        if self.of_index:
            return Message("It needs an index, built from several items.")
        return Message("It estimates no index; the factor model does.")

    def unsupported(self, data: Data) -> Message | None:
        """What is lacking, if the method can estimate none of the data's indicators."""
        if not data.indicators:
            return Message("It needs an indicator.")
        lacking = [
            self.mismatch(each) or self.lacks(data, each) for each in data.indicators.values()
        ]
        return lacking[0] if all(lacking) else None

    def for_other_data(self) -> Self:
        """The method without the keys that name things in the present data."""
        named = {"indicators", "periods", "benchmark_to"} & self.model_fields_set
        return self.replace(**dict.fromkeys(named))

    def relies_on(self) -> str | None:
        """The name of another method of the study whose model this one uses."""
        return None

    def resolved(self, methods: Sequence["Method"]) -> Self:
        """The method with what it needs to know of the study's others, as part of its value."""
        return self

    def awaits_partner(self, data: Data) -> bool:
        """Whether the data would support it together with another method, if not alone."""
        return False

    def may_idle(self) -> bool:
        """Whether it is of use even if it estimates no indicator itself."""
        return False

    def preview(self) -> "Method | None":
        """A quick variant with the same point estimates, to show until the MSE is done."""
        return None

    def options(self, key: str, data: Data) -> list[str]:
        """What the form offers for a key that takes a list."""
        if key == "periods":
            periods = [period for each in data.indicators.values() for period in each.periods]
            return list(in_order(filter(None, data.sample.periods if data.sample else periods)))
        return list(data.indicators)

    def settings_table(self) -> tuple[str, pd.DataFrame] | None:
        """A caption and a labelled table of numbers, for settings that no titled field holds."""
        return None

    def applies(self, key: str) -> bool:
        """Whether a key has any effect, given the others."""
        return True


def replicates_field(description: str, **default: Any) -> Any:
    """The key `bootstrap`, given its `default` or `default_factory`."""
    title = N_("Bootstrap replicates")
    return Field(ge=0, le=5000, title=title, description=description, **default)


def too_few_replicates(bootstrap: int) -> Message | None:
    if 0 < bootstrap < FEWEST_REPLICATES:
        return Message("Set bootstrap to 0, or to {least} or more.", least=FEWEST_REPLICATES)
    return None


def chosen_periods(
    asked: tuple[str, ...] | None, indicator: Indicator, latest: int
) -> tuple[str, ...]:
    """The periods asked for, earliest first; by default the `latest` few."""
    if not asked:
        return indicator.periods[-latest:]
    unknown = [period for period in asked if period not in indicator.periods]
    if unknown:
        unnamed = Message("(none)")
        raise InputError(
            "period-unknown",
            "{indicator} has no data for period {unknown}. Choose periods among: {known}.",
            indicator=indicator.name,
            unknown=listing(unknown),
            known=listing(period or unnamed for period in indicator.periods),
        )
    return tuple(period for period in indicator.periods if period in asked)
