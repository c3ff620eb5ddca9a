"""The base of every part of a study: frozen, hashable, and strict about unknown keys."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer

Pairs = Annotated[
    tuple[tuple[str, str], ...],
    BeforeValidator(lambda keys: tuple(keys.items()) if isinstance(keys, dict) else keys),
    PlainSerializer(lambda pairs: dict(pairs), dict[str, str]),
]
"""A TOML table of texts, in a form that can be hashed."""


class Settings(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False
    )

    def replace(self, **changes: Any) -> Self:
        """A copy with some keys changed, checked like a new one."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(kept | changes))
