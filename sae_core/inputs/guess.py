"""First guesses at a table's roles and map, for the user to confirm or correct."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from sae_core.inputs.boundaries import BUILT_IN, built_in
from sae_core.inputs.codes import Gazetteer, is_total
from sae_core.inputs.published import PERCENT_NAME
from sae_core.inputs.roles import TableSection
from sae_core.inputs.tables import Table

_PLACES = (
    "area|uf|state|estado|unidade da federacao|municip\\w*|district|distrito|county|provinc\\w*|"
    "depart\\w*|canton|comuna|domain|dominio|territori\\w*"
)
# Words of English, Portuguese and Spanish headers, likeliest first. Roles pick in this order, so
# that "standard error of the estimate" is taken before "estimate" can claim it.
_WORDS = {
    "r_indicator": ["r ind\\w*|indicador r|rindicator|representativ\\w*|^r$"],
    "cv_percent": ["cv|c v|rse|coef\\w* (of|de) varia\\w*"],
    "se": [
        "se|stderr|std ?(err\\w*|dev)|standard error|erro padrao|error (estandar|tipico)",
        "ep|ee|sd",
    ],
    "variance": ["var|vardir|varian\\w*"],
    "period": ["year|ano|anio|period\\w*|quarter|trimestre|wave|edicao", "time|date|mes|month"],
    "indicator": ["indicator|indicador|variable|variavel|measure"],
    "region": ["region\\w*|regiao|macrorregiao"],
    "n": ["^n$|sample\\w*|amostra|muestra|respondents", "households|domicilios|hogares|obs|n"],
    "count": [
        "popula\\w*|poblacion|pop|count",
        "households|domicilios|hogares|people|pessoas|personas|total",
    ],
    "estimate": [
        "estima\\w*|direct\\w*|dir",
        "value|valor|percent\\w*|porcent\\w*|pct|propor\\w*|rate|taxa|tasa|mean|media|share",
    ],
    "area": ["code|cod|codigo|cd|geocod\\w*|id|fips|iso|sigla", _PLACES, "name|nome|nombre"],
    "name": ["name|nome|nombre|nm", _PLACES],
}
_NUMERIC = {"r_indicator", "cv_percent", "se", "variance", "n", "count", "estimate"}
_ESTIMATE = re.compile(rf"\b(?:{'|'.join(_WORDS['estimate'])})\b")
_PRECISION = ("cv_percent", "se", "variance")


def guess_roles(table: Table, section: type[TableSection]) -> dict[str, Any]:
    """Keys for `section`. A required role with no telling name takes the first that fits."""
    free = {name: _words(name) for name in table.columns}
    numeric = {name for name in free if table.is_numeric(name)}
    keys: dict[str, Any] = {}

    # “Share of households” and “Indicator value” are estimates, not a sample size or an indicator.
    measures = {name for name in numeric if "%" in name or _ESTIMATE.search(free[name])}

    def fits(role: str, name: str) -> bool:
        if name in measures and role in ("period", "indicator", "region", "n", "area"):
            return False
        return name in numeric if role in _NUMERIC else role != "name" or name not in numeric

    for role in (role for role in _WORDS if role in section.roles()):
        for pattern in _WORDS[role]:
            words = re.compile(rf"\b(?:{pattern})\b")
            found = [name for name in free if words.search(free[name]) and fits(role, name)]
            if found:
                keys[role] = min(found, key=lambda name: len(free[name].split()))
                del free[keys[role]]
                break
    if "area" not in keys:
        texts = [name for name in free if name not in numeric]
        keys["area"] = next(iter(texts), None) or keys.pop("region", table.columns[0])
        free.pop(keys["area"], None)
    for role in ("estimate", "count"):
        if role in section.roles() and role not in keys:
            keys[role] = next((name for name in free if name in numeric), table.columns[-1])
    for spare in [role for role in _PRECISION if role in keys][1:]:
        del keys[spare]
    if "estimate" in keys and keys["estimate"] in numeric:
        keys |= _scale(table, keys["estimate"])
    return keys


def guess_map(values: Sequence[str], names: Sequence[str] = ()) -> tuple[str, str] | None:
    """The built-in map, and the level of regions, that nearly all of these areas belong to.

    Small numbers are codes in any country, so names must fit too where there are some.
    """
    for title in BUILT_IN:
        boundaries = built_in(title)
        levels = [Gazetteer(set(boundaries.regions(key).values())) for key in boundaries.levels]

        def fit(labels: Sequence[str], areas: Gazetteer, levels: list[Gazetteer]) -> list[str]:
            matching = areas.match(labels)
            others = [label for label in matching.unmatched if not is_total(label)]
            for level in levels:
                others = level.match(others).unmatched
            return list(matching.codes) if len(others) <= 0.1 * len(labels) else []

        matched = fit(values, boundaries.gazetteer, levels)
        telling = len(matched) >= 15 or any(len(v) > 2 or not v.isdigit() for v in matched)
        if matched and (fit(names, boundaries.gazetteer, levels) if names else telling):
            return title, "state" if "state" in boundaries.levels else "region"
    return None


def _scale(table: Table, column: str) -> dict[str, Any]:
    values = table.numbers(column).dropna()
    if table.percent_signs(column):
        return {"percent": True}
    if values.between(0, 1).all():
        return {"unit": "share"}
    if PERCENT_NAME.search(column) and values.between(0, 100).all():
        return {"percent": True}
    return {"unit": "number"}


def _words(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    letters = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z]+", letters.lower()))
