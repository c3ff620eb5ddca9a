"""One indicator's area estimates under several methods: what every comparison screen shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sae_core.evaluation.comparison import summarise
from sae_core.evaluation.precision import precision_columns
from sae_core.methods.data import Indicator
from sae_core.results import Results


@dataclass(frozen=True, eq=False)
class View:
    results: Results
    indicator: Indicator
    methods: dict[str, pd.DataFrame]
    """Each method's rows, one for every area of the study in the same order, indexed by code."""
    slice_label: str | None = None
    """The group and category in words, if not as their codes."""

    @classmethod
    def of(
        cls,
        results: Results,
        indicator: str,
        methods: Sequence[str] | None = None,
        period: str | None = None,
        group: str = "",
        category: str = "",
        slice_label: str | None = None,
    ) -> "View":
        """The estimates that end in `period` (each method's latest by default).

        A method that has none is left out.
        """
        chosen = {}
        for name in results.methods if methods is None else methods:
            rows = results.methods[name].rows.get(indicator)
            if rows is None:
                continue
            last = rows["last_period"].iloc[-1] if period is None else period
            wanted = {"level": "area", "last_period": last, "group": group, "category": category}
            keep = np.logical_and.reduce([rows[key] == value for key, value in wanted.items()])
            if keep.any():
                chosen[name] = rows[keep].set_index("area", drop=False).rename_axis(None)
        return cls(results, results.indicators[indicator], chosen, slice_label)

    @property
    def share(self) -> bool:
        return self.indicator.unit == "share"

    @property
    def label(self) -> str:
        """The indicator, with the group and category in view."""
        first = next(iter(self.methods.values())).iloc[0]
        parts = [self.slice_label] if self.slice_label else [first["group"], first["category"]]
        return ", ".join(filter(None, [self.indicator.name, *parts]))

    @property
    def names(self) -> pd.Series:
        return self.results.territory.areas["name"]

    @cached_property
    def reference(self) -> pd.DataFrame | None:
        """The rows of the first method that has reference values beside it."""
        return next((rows for rows in self.methods.values() if rows["reference"].count()), None)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The figures of `comparison.csv`, with a row for each method."""
        figures = {name: summarise(rows, self.results.scale) for name, rows in self.methods.items()}
        return pd.DataFrame.from_dict(figures, orient="index")

    def period(self, method: str) -> str:
        return self.methods[method]["period"].iloc[0]

    def column(self, name: str) -> pd.DataFrame:
        """Areas × methods."""
        return pd.DataFrame({method: rows[name] for method, rows in self.methods.items()})

    def larger_places(self) -> pd.DataFrame:
        """The rows of the total and then the regions, under the methods that estimate them."""
        parts = []
        for name, areas in self.methods.items():
            rows = self.results.methods[name].rows[self.indicator.name]
            same = [rows[key] == areas[key].iloc[0] for key in ("period", "group", "category")]
            parts.append(rows[np.logical_and.reduce([rows["level"] != "area", *same])])
        return pd.concat(parts).sort_values(
            ["level", "area_name"], ascending=[False, True], kind="stable"
        )

    def charging_time_bias(self, charged: bool) -> "View":
        """With the time bias in the MSE of every method that spans periods, or of none."""
        changed = {}
        for name, rows in self.methods.items():
            bias = np.nan_to_num(rows["time_bias"].to_numpy(float))
            change = bias * (charged - rows["time_bias_charged"].to_numpy(float))
            if change.any():
                estimate, mse = rows["estimate"].to_numpy(), rows["mse"].to_numpy() + change
                columns = precision_columns(estimate, mse, self.share, self.results.scale)
                rows = rows.assign(time_bias_charged=charged, **columns)
            changed[name] = rows
        return replace(self, methods=changed)
