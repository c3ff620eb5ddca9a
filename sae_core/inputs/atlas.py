"""A territory's areas, or its regions, as a reader finds them: by name, by state, on a map."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import pandas as pd

from sae_core.inputs.boundaries import BUILT_IN
from sae_core.inputs.codes import STATE_ABBREVIATIONS, Place

if TYPE_CHECKING:
    from sae_core.inputs.boundaries.drawing import Drawing
    from sae_core.inputs.territory import Territory

Level = Literal["area", "region"]


@dataclass(frozen=True, eq=False)
class Atlas:
    """A *zone* is what one can zoom to: a state if the study spans several, or else a region."""

    territory: "Territory"
    level: Level

    @cached_property
    def names(self) -> pd.Series:
        """By code. Where Brazilian states tell namesakes apart, the name ends in its state."""
        territory = self.territory
        names = territory.areas["name"]
        if self.level == "region":
            names = pd.Series(territory.regions, dtype="str")
        brazil = territory.boundaries and territory.boundaries.title in BUILT_IN
        if not (brazil and self.by_state and self.zone_names):
            return names
        ending = self.zones.map({code: f" ({at})" for code, at in STATE_ABBREVIATIONS.items()})
        pairs = zip(names.tolist(), ending.fillna("").tolist(), strict=True)
        return pd.Series([name.removesuffix(end) + end for name, end in pairs], names.index)

    @cached_property
    def _states(self) -> dict[str, Place]:
        boundaries = self.territory.boundaries
        return boundaries.regions("state") if boundaries and "state" in boundaries.levels else {}

    @cached_property
    def _state_of_area(self) -> pd.Series:
        polygons = self.territory.areas["polygon"]
        codes = {polygon: state.code for polygon, state in self._states.items()}
        return pd.Series([codes.get(each, "") for each in polygons.tolist()], polygons.index, "str")

    @cached_property
    def by_state(self) -> bool:
        return len(set(self._state_of_area) - {""}) > 1

    @cached_property
    def zones(self) -> pd.Series:
        """Each place's zone; empty text if it has none, or lies in several."""
        region = self.territory.areas["region"]
        zones = self._state_of_area if self.by_state else region
        if self.level == "area":
            return zones
        members = zones[zones != ""].groupby(region)
        own = members.first().where(members.nunique() == 1, "")
        return own.reindex(list(self.territory.regions), fill_value="")

    @cached_property
    def zone_names(self) -> dict[str, str]:
        """In alphabetical order; empty if zooming would show one place at a time, or all."""
        sizes = self.zones[self.zones != ""].value_counts()
        if len(sizes) < 2 or sizes.max() < 2:
            return {}
        states = {state.code: state.name or state.code for state in self._states.values()}
        names = states if self.by_state else self.territory.regions
        return {code: names[code] for code in sorted(sizes.index, key=names.__getitem__)}

    @cached_property
    def drawn(self) -> pd.Series:
        """The polygon in `drawing` of each place that has one, by the place's code."""
        if self.level == "area":
            return self.territory.drawn
        reached = set(self.territory.areas.loc[self.territory.drawn.index, "region"])
        codes = [code for code in self.territory.regions if code in reached]
        return pd.Series(codes, codes, "str")

    @cached_property
    def drawing(self) -> "Drawing":
        """A region's polygon is the union of those of its areas in the study."""
        boundaries, drawn = self.territory.boundaries, self.territory.drawn
        assert boundaries is not None
        if self.level == "area":
            return boundaries.drawing
        regions = self.territory.areas.loc[drawn.index, "region"].set_axis(drawn.tolist())
        return boundaries.drawing.dissolved(regions[regions != ""], boundaries.title in BUILT_IN)

    def backdrop(self, zone: str | None) -> Collection[str]:
        """The map's polygons that are no area of the study, to be drawn around a zone or all."""
        if not zone:
            return self.territory.backdrop
        states = self._states if self.by_state else {}
        return [at for at in self.territory.backdrop if at in states and states[at].code == zone]
