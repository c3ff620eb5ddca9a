"""Turning a mapping of keys into typed settings, with errors that a user can act on."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from sae_core.i18n import N_, Message, listing
from sae_core.problems import InputError
from sae_core.settings import Settings

S = TypeVar("S", bound=Settings)

_EXPECTED = {
    "string_type": N_("text in quotes"),
    "string_too_short": N_("text that is not empty"),
    "int": N_("a whole number"),
    "float": N_("a number"),
    "finite": N_("a number"),
    "bool": N_("true or false"),
    "date": N_("a date such as 2024-03-05"),
    "tuple": N_("a list in square brackets"),
    "model": N_("a section of keys"),
    "greater_than_equal": N_("at least {ge}"),
    "greater_than": N_("more than {gt}"),
    "less_than_equal": N_("at most {le}"),
    "less_than": N_("less than {lt}"),
}


def validated(model: type[S], keys: Mapping[str, Any], where: Message | str) -> S:
    """`where` names the file and section for an error."""
    try:
        return model.model_validate(keys)
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the one to report.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise _explained(first, model, where) from error
    except InputError as error:
        raise InputError(
            error.problem.code, "{where}: {fault}", where=where, fault=error.problem.message
        ) from error


def suggestion(given: str, known: Iterable[str]) -> Message:
    known = list(known)
    near = get_close_matches(given.lower(), known, n=1, cutoff=0.6)
    if near:
        return Message("Did you mean {name}?", name=near[0])
    return Message("Choose among: {names}.", names=listing(known, most=30))


def _explained(error: ErrorDetails, model: type[Settings], where: Message | str) -> InputError:
    path = [part for part in error["loc"] if isinstance(part, str)]
    key = ".".join(path)
    if error["type"] == "extra_forbidden":
        fields = _section(model, path[:-1]).model_fields
        return InputError(
            "key-unknown",
            "{where}: unknown key {key}. {hint}",
            where=where,
            key=key,
            hint=suggestion(path[-1], (name for name in fields if not fields[name].exclude)),
        )
    if error["type"] == "missing":
        return InputError(
            "key-missing", "{where}: the key {key} is missing. Add it.", where=where, key=key
        )
    context = error.get("ctx", {})
    expected = Message("another value")
    if error["type"] == "literal_error":
        choices = str(context["expected"]).replace(" or ", ", ").replace("'", '"')
        expected = Message("one of {choices}", choices=choices)
    for start, template in _EXPECTED.items():
        if error["type"].startswith(start):
            expected = Message(template, **context)
            break
    return InputError(
        "key-value",
        "{where}: {key} must be {expected}, not {found}.",
        where=where,
        key=key,
        expected=expected,
        found=listing([repr(error["input"])]),
    )


def _section(model: type[Settings], path: list[str]) -> type[Settings]:
    for key in path:
        model = _settings_in(model.model_fields[key].annotation) or model
    return model


def _settings_in(annotation: Any) -> type[Settings] | None:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return annotation
    return next(filter(None, map(_settings_in, get_args(annotation))), None)
