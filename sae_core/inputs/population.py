"""Reading `[population]`: today's count of units in each area."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from sae_core.arrays import Floats
from sae_core.i18n import Message, listing
from sae_core.inputs.checks import filled, not_negative, refuse_repeats
from sae_core.inputs.register import Register
from sae_core.inputs.roles import PopulationSection
from sae_core.inputs.tables import Table
from sae_core.inputs.territory import Territory
from sae_core.problems import InputError


@dataclass(frozen=True, eq=False)
class Population:
    file: str
    rows: pd.DataFrame
    """`area, period, count`; an area may have a row for each of its groups."""

    def by_area(self, territory: Territory, periods: Sequence[str]) -> Floats:
        """Each area's mean count over the periods. A table of one period serves for all."""
        counts = self.rows.groupby(["area", "period"])["count"].sum().unstack()
        if counts.shape[1] > 1:
            absent = [period for period in periods if period not in counts.columns]
            if absent:
                raise InputError(
                    "population-period",
                    "{file} has counts for {present}, but the estimates need “{absent}”. Add "
                    "that period, or keep one period only, which then serves for all.",
                    file=self.file,
                    present=listing(counts.columns),
                    absent=listing(absent),
                )
            counts = counts[list(periods)]
        sizes = counts.mean(axis=1, skipna=False).reindex(territory.areas.index)
        if sizes.isna().any():
            raise InputError(
                "population-missing",
                "{file} has no count for {areas}. Add a row for each; write 0 for an empty area.",
                file=self.file,
                areas=territory.naming(sizes.isna().to_numpy()),
            )
        return sizes.to_numpy(float)


def read_population(table: Table, section: PopulationSection, register: Register) -> Population:
    counts = not_negative(table, section.count)
    located = register.locate(table, section.area)
    located = located[(located["level"] == "area") & counts[located.index].notna()]
    used = pd.Series(counts.index.isin(located.index), counts.index)
    rows = located[["area"]].assign(
        period=filled(table, section.period, used) if section.period else "", count=counts
    )
    # An area's rows are added up, so each must stand for a group that another column names.
    own = {table.column(name) for name in (section.area, section.count)}
    others = {name: table.text(name) for name in table.columns if name not in own}
    keys = pd.concat([rows["area"], pd.DataFrame(others, index=rows.index).fillna("")], axis=1)
    remedy = Message("Keep one row for each area, or for each area and group.")
    refuse_repeats(table, section.area, keys, remedy)
    return Population(table.name, rows)
