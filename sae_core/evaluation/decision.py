"""`[decision]`: what the meeting weighed, and the method that it adopted."""

from sae_core.settings import Settings


class Decision(Settings):
    method: str | None = None
    """The adopted method's name."""
    reasons: str = ""
    indicators: tuple[str, ...] | None = None
    """Those that the decision is about; by default all."""
