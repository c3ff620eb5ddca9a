"""The keys and needs of the methods that model households and predict a census."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field

from sae_core.arrays import Floats
from sae_core.i18n import N_, Message
from sae_core.inputs.indicators import IndicatorSection
from sae_core.methods.contract import Method
from sae_core.methods.covariates import unit_options
from sae_core.methods.data import Data, Indicator
from sae_core.problems import Problem

KINDS = ("mean", "total", "poverty", "gini", "median")


class UnitLevelMethod(Method):
    covariates: tuple[str, ...] = Field(
        (),
        title=N_("Covariates"),
        description=N_("Columns of both the survey and the census, or of the table of areas."),
    )
    categorical: tuple[str, ...] = Field(
        (),
        title=N_("Covariates that are categories"),
        description=N_("Numbers that stand for categories. Text always does."),
    )
    transform: Literal["log", "box-cox", "none"] = Field(
        "log",
        title=N_("Transformation"),
        description=N_(
            "The scale on which the errors are taken to be normal. Box–Cox finds the power that "
            "suits the survey best."
        ),
    )
    shift: float = Field(
        0.0,
        title=N_("Shift"),
        description=N_("Added to every value before the transform, which needs them above zero."),
    )
    periods: tuple[str, ...] | None = Field(
        None,
        title=N_("Periods"),
        description=N_("Leave empty for the latest. Each period gets its own model."),
    )
    lent: bool = Field(False, exclude=True)
    """Whether another method of the study uses its model; `resolved` sets it."""

    @abstractmethod
    def shares_below(
        self, data: Data, section: IndicatorSection, period: str, limits: Sequence[float]
    ) -> tuple[Floats, list[Problem]]:
        """Areas × limits: the census's expected share below each limit of the section's column."""

    @abstractmethod
    def drawn_shares_below(
        self,
        data: Data,
        section: IndicatorSection,
        period: str,
        limits: Sequence[float],
        draws: int,
    ) -> Floats:
        """Draws × areas × limits: the same in populations drawn from the model."""

    def resolved(self, methods: Sequence[Method]) -> Self:
        lent = any(method.relies_on() == self.name for method in methods)
        return self.replace(lent=True) if lent else self

    def awaits_partner(self, data: Data) -> bool:
        return any(map(data.bands_of, data.indicators.values()))

    def may_idle(self) -> bool:
        return self.lent

    def options(self, key: str, data: Data) -> list[str]:
        if key == "covariates":
            modelled = {each.column for each in data.sections.values() if each.kind == "poverty"}
            return [name for name in unit_options(data) if name not in modelled]
        return list(self.covariates) if key == "categorical" else super().options(key, data)

    def applies(self, key: str) -> bool:
        return key != "shift" or self.transform != "none"

    def for_other_data(self) -> Self:
        return super().for_other_data().replace(covariates=(), categorical=())

    def lacks(self, data: Data, indicator: Indicator) -> Message | None:
        if data.survey is None:
            return Message("It needs survey microdata, and a census with the same covariates.")
        if data.census is None:
            return Message("It needs a census with the same covariates as the survey.")
        section = data.sections[indicator.name]
        if section.kind not in KINDS or (section.kind == "mean" and indicator.unit == "share"):
            return Message(
                "It models an amount such as income: its mean, total, median, Gini or poverty."
            )
        if section.by:
            return Message("It estimates whole areas, and this indicator splits them into groups.")
        if section.size and section.size not in data.census.columns:
            return Message(
                "It needs the household size “{column}” in {file} too.",
                column=section.size,
                file=data.census.name,
            )
        return None

    def sharing_a_pass(self, data: Data, name: str, period: str) -> list[str]:
        """That indicator, and the method's others on its column and for its units or people."""
        own = data.sections[name]
        alike = [
            each
            for each, other in data.sections.items()
            if each in (self.indicators or data.indicators)
            and (other.column, other.missing, other.size) == (own.column, own.missing, own.size)
            and period in data.indicators[each].periods
            and self.lacks(data, data.indicators[each]) is None
        ]
        return list(dict.fromkeys([*alike, name]))
