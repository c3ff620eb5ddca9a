"""Gathering the study's areas from its tables, and matching each table's codes to them."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from sae_core.i18n import Message, listing
from sae_core.inputs.boundaries import BUILT_IN, Boundaries
from sae_core.inputs.checks import refuse_repeats, refuse_rows
from sae_core.inputs.codes import Gazetteer, Place, is_total
from sae_core.inputs.periods import in_order
from sae_core.inputs.roles import AreasSection
from sae_core.inputs.tables import Table
from sae_core.inputs.territory import Territory
from sae_core.problems import InputError, Problem, note, warning

Outcome = Literal["area", "region", "total", "unknown", "ambiguous", "aggregate"]
Located = tuple[Outcome, str]
"""What a table's value is, and the study's code for it. The last three outcomes are left out."""


@dataclass(frozen=True)
class TableMatch:
    """How one table's area column was understood."""

    file: str
    values: dict[str, Located]
    added: tuple[str, ...]
    """Areas that the list of areas lacked, and that this table brought into the study."""


@dataclass
class _Area:
    name: str = ""
    region: str = ""
    polygon: str = ""
    r_indicator: float = np.nan


@dataclass
class Register:
    """The first table to bring an area gives its code; later spellings are matched to that."""

    boundaries: Boundaries | None = None
    boundary_region: str | None = None
    problems: list[Problem] = field(default_factory=list)
    matches: list[TableMatch] = field(default_factory=list)
    _areas: dict[str, _Area] = field(default_factory=dict)
    _regions: dict[str, Place] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._region_of_polygon: Mapping[str, Place] = {}
        if self.boundaries and self.boundary_region:
            self._region_of_polygon = self.boundaries.regions(self.boundary_region)
            self._regions = {place.code: place for place in self._region_of_polygon.values()}

    def list_areas(self, table: Table, section: AreasSection) -> None:
        """Take in the `[areas]` table."""
        assert section.area
        located = self.locate(table, section.area, name=section.name, region=section.region)
        areas = located.loc[located["level"] == "area", ["area"]]
        refuse_repeats(table, section.area, areas, Message("Keep one row for each area."))
        if section.r_indicator:
            self.rate(table, section.r_indicator, areas.assign(period=""))

    def rate(self, table: Table, column: str, areas: pd.DataFrame) -> None:
        """Take each area's latest R-indicator; `areas` has the rows' `area` and `period`."""
        values = table.numbers(column) / (100 if table.percent_signs(column) else 1)
        fault = Message("an R-indicator lies between 0 and 1. Write 85% as 0.85.")
        refuse_rows(table, column, (values < 0) | (values > 1), fault)
        rated = areas[["area", "period"]].assign(value=values).dropna().drop_duplicates()
        fault = Message(
            "one area has two R-indicators in one period. Give it the same in each row."
        )
        refuse_rows(table, column, rated.duplicated(["area", "period"], keep=False), fault)
        for period in reversed(in_order(rated["period"])):
            for row in rated[rated["period"] == period].itertuples():
                if np.isnan(self._areas[row.area].r_indicator):
                    self._areas[row.area].r_indicator = row.value

    def locate(
        self,
        table: Table,
        column: str,
        *,
        name: str | None = None,
        region: str | None = None,
        adds: bool = True,
    ) -> pd.DataFrame:
        """`level` and `area` for the table's rows that belong to the study.

        With `adds`, a value that matches nothing becomes a new area; without, it is left out.
        """
        values = table.text(column)
        if values.isna().any():
            self.problems.append(
                warning(
                    "area-blank",
                    "{file}, column “{column}”: {count} rows have no area and are left out (rows "
                    "{rows}). Fill in the area to use them.",
                    file=table.name,
                    column=column,
                    count=int(values.isna().sum()),
                    rows=listing(values.index[values.isna()]),
                )
            )
            values = values.dropna()
        names = _first_of(table, name, values)
        regions = self._regions_of(table, region, values) if region and adds else {}
        had_areas, before = bool(self._areas), set(self._areas)
        found = self._find(list(values.unique()), names, regions, adds)
        added = tuple(code for code in self._areas if code not in before)
        match = TableMatch(table.name, found, added if had_areas else ())
        self.matches.append(match)
        self._report(match, column, added)
        self._describe(found, names, regions)
        kept = {value: at for value, at in found.items() if at[0] in ("area", "region", "total")}
        values = values[values.isin(list(kept))]
        return pd.DataFrame(
            {
                "level": values.map({value: at[0] for value, at in kept.items()}).astype("str"),
                "area": values.map({value: at[1] for value, at in kept.items()}).astype("str"),
            }
        )

    def territory(self) -> Territory:
        areas = pd.DataFrame(
            [vars(area) for area in self._areas.values()],
            index=pd.Index(list(self._areas), dtype="str"),
            columns=["name", "region", "polygon", "r_indicator"],
        )
        areas["name"] = areas["name"].where(areas["name"] != "", areas.index)
        used = set(areas["region"])
        regions = {code: at.name or code for code, at in self._regions.items() if code in used}
        territory = Territory(areas, regions, self.boundaries)
        if regions and "" in used:
            self.problems.append(
                warning(
                    "region-missing",
                    "These areas have no region, and borrow from the whole territory instead: "
                    "{areas}. Give each its region in the table of areas.",
                    areas=territory.naming((areas["region"] == "").to_numpy()),
                )
            )
        if self.boundaries:
            undrawn = ~areas.index.isin(territory.drawn.index)
            if undrawn.any():
                self.problems.append(
                    warning(
                        "area-undrawn",
                        "The map {map} has no polygon for {count} areas: {areas}. They are "
                        "estimated but not drawn; check their codes.",
                        map=self.boundaries.title,
                        count=int(undrawn.sum()),
                        areas=territory.naming(undrawn),
                    )
                )
        return territory

    def _regions_of(self, table: Table, column: str, values: pd.Series) -> dict[str, str]:
        """Each value's region by the table's own column, registering regions that are new."""
        pairs = pd.DataFrame({"area": values, "region": table.text(column)}).dropna()
        labels = list(pairs["region"].unique())
        known = Gazetteer(self._regions.values()).match(labels).codes
        official = self._official_regions(labels)
        for label in labels:
            if label not in known:
                self._regions[label] = official.get(label, Place(label))
        pairs["region"] = pairs["region"].map(lambda label: known.get(label, label))
        pairs = pairs.drop_duplicates()
        torn = pairs[pairs["area"].duplicated(keep=False)]
        if not torn.empty:
            first = torn[torn["area"] == torn["area"].iloc[0]]
            raise InputError(
                "area-in-two-regions",
                "{file}, column “{column}”: area {area} lies in more than one region ({regions}; "
                "rows {rows}). Give each area one region, and a code of its own.",
                file=table.name,
                column=column,
                area=first["area"].iloc[0],
                regions=listing(first["region"]),
                rows=listing(first.index),
            )
        return dict(zip(pairs["area"], pairs["region"], strict=True))

    def _built_in_levels(self) -> list[dict[str, Place]]:
        if not self.boundaries or self.boundaries.title not in BUILT_IN:
            return []
        return [self.boundaries.regions(level) for level in self.boundaries.levels]

    def _official_regions(self, labels: list[str]) -> dict[str, Place]:
        """Names and aliases for a table's regions, if all are of one level of the built-in map."""
        for level in reversed(self._built_in_levels()):
            places = {place.code: place for place in level.values()}
            codes = Gazetteer(places.values()).match(labels).codes
            if len(codes) == len(labels):
                return {
                    label: Place(label, at.name, (at.code, *at.aliases))
                    for label, at in ((label, places[code]) for label, code in codes.items())
                }
        return {}

    def _find(
        self, values: list[str], names: dict[str, str], regions: dict[str, str], adds: bool
    ) -> dict[str, Located]:
        """Exact codes come before other spellings, and areas before regions."""
        by_area = Gazetteer(Place(code, at.name) for code, at in self._areas.items()).match(values)
        by_region = Gazetteer(self._regions.values()).match(values).codes
        on_map = self.boundaries.gazetteer.match(values) if self.boundaries else None
        polygons = dict(on_map.codes) if on_map else {}
        owner = {at.polygon: code for code, at in self._areas.items() if at.polygon}
        strangers = [value for value in values if value not in polygons]
        aggregates: set[str] = set()
        for level in self._built_in_levels() if strangers else []:
            aggregates.update(Gazetteer(set(level.values())).match(strangers).codes)
        own_regions = {*regions.values()} or set(self._regions)

        found: dict[str, Located] = {}
        for value in values:
            polygon = polygons.get(value, "")
            # Area 1 may lie in region 1; but a row “North” in region “North” is that region's.
            in_region = value in regions and (value.isdigit() or by_region.get(value) is None)
            as_region = value in by_region and not in_region
            if value in self._areas:
                found[value] = ("area", value)
            elif as_region and value in own_regions and polygon != value:
                found[value] = ("region", by_region[value])
            elif value in by_area.codes:
                found[value] = ("area", by_area.codes[value])
            elif polygon in owner:
                found[value] = ("area", owner[polygon])
            elif as_region and not polygon:
                found[value] = ("region", by_region[value])
            elif value in by_area.ambiguous:
                found[value] = ("ambiguous", ", ".join(by_area.ambiguous[value]))
            elif not polygon and (is_total(value) or is_total(names.get(value, ""))):
                found[value] = ("total", "")
            elif value in aggregates and not in_region:
                found[value] = ("aggregate", "")
            elif adds:
                found[value] = ("area", value)
                self._areas[value] = _Area(polygon=polygon)
                if polygon:
                    owner[polygon] = value
            else:
                found[value] = ("unknown", "")
        return found

    def _describe(
        self, found: dict[str, Located], names: dict[str, str], regions: dict[str, str]
    ) -> None:
        """Fill in names and regions; what an earlier table said stands."""
        drawn = {place.code: place for place in self.boundaries.places} if self.boundaries else {}
        for value, (level, code) in found.items():
            if level == "region" and value in names:
                old = self._regions[code]
                self._regions[code] = Place(code, names[value], (old.name or code, *old.aliases))
            elif level == "area":
                area = self._areas[code]
                polygon = drawn.get(area.polygon, Place(""))
                area.name = area.name or names.get(value) or polygon.name
                on_map = self._region_of_polygon.get(area.polygon, Place(""))
                area.region = area.region or regions.get(value) or on_map.code

    def _report(self, match: TableMatch, column: str, added: tuple[str, ...]) -> None:
        def among(outcome: Outcome) -> list[str]:
            return [value for value, at in match.values.items() if at[0] == outcome]

        respelled = [value for value in among("area") if match.values[value][1] != value]
        plain = {code: re.sub(r"^0+|\.0+$", "", code.casefold()) for code in added}
        counts = Counter(plain.values())
        where = Message("{file}, column “{column}”", file=match.file, column=column)
        reports = [
            (
                [f"{value} → {match.values[value][1]}" for value in respelled],
                note,
                "area-respelled",
                Message("matched to the study's areas by another spelling."),
            ),
            (
                [code for code in added if counts[plain[code]] > 1],
                warning,
                "area-look-alike",
                Message("kept as different areas. If they are the same, spell them alike."),
            ),
            (
                list(match.added),
                warning,
                "area-unlisted",
                Message("not in the earlier tables, so added as new areas. Check the codes."),
            ),
            (
                among("unknown"),
                warning,
                "area-unknown",
                Message("not among the study's areas, so left out. Check the codes."),
            ),
            (
                [f"{value} ({match.values[value][1]})" for value in among("ambiguous")],
                warning,
                "area-ambiguous",
                Message("more than one area fits, so left out. Use codes instead of names."),
            ),
            (
                among("aggregate"),
                warning,
                "area-aggregate",
                Message("larger than an area and not a region of this study, so left out."),
            ),
        ]
        for values, make, code, outcome in reports:
            if values:
                self.problems.append(
                    make(
                        code,
                        "{where}: {values}: {outcome}",
                        where=where,
                        values=listing(values),
                        outcome=outcome,
                    )
                )


def _first_of(table: Table, column: str | None, values: pd.Series) -> dict[str, str]:
    """For each value, the first entry that `column` has beside it."""
    if not column:
        return {}
    pairs = pd.DataFrame({"value": values, "entry": table.text(column)}).dropna()
    pairs = pairs.drop_duplicates("value")
    return dict(zip(pairs["value"], pairs["entry"], strict=True))
