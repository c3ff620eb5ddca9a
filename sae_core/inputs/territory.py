"""The study's areas, their regions and their polygons."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sae_core.arrays import Booleans, Floats, Integers, group_sums
from sae_core.i18n import Message, listing
from sae_core.inputs.atlas import Atlas, Level
from sae_core.inputs.boundaries import Boundaries


@dataclass(frozen=True, eq=False)
class Territory:
    """Methods work on arrays with one row for each *place*: the areas, the regions, the total."""

    areas: pd.DataFrame
    """Indexed by code: `name`, `region` and `polygon` (empty text for none), `r_indicator`."""
    regions: dict[str, str]
    """Names by code."""
    boundaries: Boundaries | None = None

    @cached_property
    def places(self) -> pd.DataFrame:
        """`level`, `area` and `area_name` of each place."""
        return pd.DataFrame(
            {
                "level": ["area"] * len(self.areas) + ["region"] * len(self.regions) + ["total"],
                "area": [*self.areas.index, *self.regions, ""],
                "area_name": [*self.areas["name"], *self.regions.values(), ""],
            }
        )

    @property
    def area_rows(self) -> slice:
        return slice(0, len(self.areas))

    @property
    def region_rows(self) -> slice:
        return slice(len(self.areas), self.total_row)

    @property
    def total_row(self) -> int:
        return len(self.areas) + len(self.regions)

    @cached_property
    def region_row(self) -> Integers:
        """For each area the row of its region; the total's, for an area that has none."""
        position = pd.Index(list(self.regions), dtype="str").get_indexer(self.areas["region"])
        return np.where(position < 0, self.total_row, position + len(self.areas))

    @cached_property
    def drawn(self) -> pd.Series:
        """The polygon of each area that the map can draw, by the area's code."""
        polygons = self.areas["polygon"]
        return polygons[polygons.isin(self.boundaries.drawable if self.boundaries else ())]

    @cached_property
    def backdrop(self) -> list[str]:
        """The map's polygons that are no area of the study; of a map with states, only theirs."""
        if self.boundaries is None:
            return []
        rest = self.boundaries.drawable - set(self.drawn)
        if "state" in self.boundaries.levels and len(self.drawn):
            state = self.boundaries.regions("state")
            reached = {state.get(polygon) for polygon in self.drawn}
            rest = frozenset(polygon for polygon in rest if state.get(polygon) in reached)
        return sorted(rest)

    @cached_property
    def atlases(self) -> dict[Level, Atlas]:
        return {"area": Atlas(self, "area"), "region": Atlas(self, "region")}

    def rows_of(self, located: pd.DataFrame) -> Integers:
        """The row of each pair of `level` and `area`."""
        keys = ["level", "area"]
        index = pd.MultiIndex.from_frame(self.places[keys])
        return index.get_indexer(pd.MultiIndex.from_frame(located[keys]))

    def add_up(self, by_area: Floats) -> Floats:
        """Area values (NaN as zero) with their sums over each region and the total below them."""
        sums = group_sums(by_area, self.region_row, self.total_row + 1)
        sums[self.area_rows] = np.nan_to_num(by_area)
        sums[self.total_row] = sums[self.area_rows].sum(axis=0)
        return sums

    def naming(self, chosen: Booleans) -> Message:
        """The names of the chosen areas or places, for a message; any column may choose a row."""
        rows = np.flatnonzero(chosen.reshape(len(chosen), -1).any(axis=1))
        names = self.places["area_name"].to_numpy()[rows]
        return listing(name or Message("the total") for name in names)
