"""What a model of a table of categories hands over to be judged."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import pandas as pd
from scipy.special import chdtrc

from sae_core.i18n import Message

Statistic = Literal["pearson", "likelihood_ratio"]
POOLING_LEVEL = 0.05
"""Stricter on pooling than the other checks' 0.01, since here the harm lies in not rejecting."""


@dataclass(frozen=True)
class ChiSquared:
    pearson: float
    likelihood_ratio: float
    degrees: int
    design_effect: float
    """δ̄, the mean of the generalised design effects."""
    variation: float
    """a², their squared coefficient of variation."""

    def corrected(self, statistic: Statistic, order: int) -> tuple[float, float, float]:
        """The statistic, degrees of freedom and p-value: Seijas (2002), (4.53) and (4.54)."""
        spread = 1 + self.variation if order == 2 else 1
        value = getattr(self, statistic) / (self.design_effect if order else 1) / spread
        return value, self.degrees / spread, float(chdtrc(self.degrees / spread, value))

    @property
    def p(self) -> float:
        return self.corrected("pearson", 2)[2]

    @property
    def excess(self) -> float:
        """Pearson's statistic over what sampling error alone would give."""
        return self.pearson / (self.design_effect * self.degrees)


@dataclass(frozen=True)
class Comparison:
    """The fitted model against one that is nested in it, or in which it is nested."""

    change: Message
    larger: bool
    test: ChiSquared | Message
    """Or why there is none."""


@dataclass(frozen=True, eq=False)
class TableFit:
    test: ChiSquared | Message
    """Or why there is none."""
    remarks: list[Message] = field(default_factory=list)
    """On empty and sparse cells."""
    sparse: bool = False
    residuals: pd.DataFrame | None = None
    """`area`, `cell`, `n`, `category`, `direct_share`, `fitted_share`, `residual`."""
    cells: pd.DataFrame | None = None
    """`area`, `cell`, `n`, `leverage`, `misfit_share`, `influence`."""


@dataclass(frozen=True)
class Pooling:
    periods: tuple[str, ...]
    test: ChiSquared | Message
    key: str
    """The method's switch for pooling."""
    pooled: bool


@dataclass(frozen=True, eq=False)
class TableChecks:
    """Each part is computed when it is first asked for."""

    period: str
    find_fit: Callable[[], TableFit]
    find_comparisons: Callable[[], list[Comparison]]
    find_pooling: Callable[[], Pooling | None]

    @cached_property
    def fit(self) -> TableFit:
        return self.find_fit()

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return self.find_comparisons()

    @cached_property
    def pooling(self) -> Pooling | None:
        return self.find_pooling()
