"""`[decision]`: what the meeting weighed, and the method that it adopted."""

import datetime
from typing import Annotated

from pydantic import Field

from sae_core.settings import Settings

HEAVIEST = 10
Weight = Annotated[int, Field(ge=0, le=HEAVIEST)]


class Weights(Settings):
    """`[decision.weights]`. Only their proportions matter."""

    rmse: Weight = 5
    publishable: Weight = 3
    ranks: Weight = 2
    reference: Weight = 4
    coherence: Weight = 2
    diagnostics: Weight = 4
    simulation: Weight = 6


class Decision(Settings):
    method: str | None = None
    """The adopted method's name."""
    reasons: str = ""
    date: datetime.date | None = None
    fingerprint: str = ""
    """Of the method's settings, the data and the indicators when it was adopted."""
    indicators: tuple[str, ...] | None = None
    """Those that the decision is about; by default all."""
    weights: Weights = Weights()

    def withdrawn(self) -> "Decision":
        return Decision(indicators=self.indicators, weights=self.weights)
