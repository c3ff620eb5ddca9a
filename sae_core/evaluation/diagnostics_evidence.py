"""One model's diagnostics beside its estimates: all that the verdicts and figures read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sae_core.arrays import Floats, divide
from sae_core.evaluation import diagnostics as statistics
from sae_core.evaluation.diagnostics import FEWEST_AREAS, Goodness, Line, Moran
from sae_core.evaluation.view import View
from sae_core.methods.diagnostics import Diagnostics
from sae_core.results import Results


@dataclass(frozen=True, eq=False)
class Evidence:
    results: Results
    method: str
    indicator: str
    group: str = ""
    category: str = ""

    @property
    def model(self) -> Diagnostics:
        return self.results.methods[self.method].diagnostics[self.indicator]

    @property
    def share(self) -> bool:
        return self.results.indicators[self.indicator].unit == "share"

    @cached_property
    def areas(self) -> pd.DataFrame:
        """The areas that have both a direct estimate and the model's."""
        results, direct = self.results, self.model.direct
        view = View.of(
            results, self.indicator, [self.method], group=self.group, category=self.category
        )
        rows = view.methods[self.method]
        column = results.indicators[self.indicator].slices.index((self.group, self.category))
        at = (results.territory.area_rows, column)
        variance = np.where(direct.variance[at] > 0, direct.variance[at], np.nan)
        degrees = direct.degrees_of_freedom
        if degrees is not None:
            degrees = np.broadcast_to(degrees, direct.estimate.shape)
        table = pd.DataFrame(
            {
                "name": rows["area_name"],
                "n": direct.n[at],
                "direct_estimate": direct.estimate[at],
                "direct_variance": variance,
                "direct_degrees": np.nan if degrees is None else degrees[at],
                "direct_cv_percent": 100 * divide(np.sqrt(variance), np.abs(direct.estimate[at])),
                "model": rows["estimate"],
                "model_mse": rows["mse"],
                "model_cv_percent": rows["cv_percent"],
                "direct_weight": rows["direct_weight"],
            }
        )
        return table.dropna(subset=["direct_estimate", "model"])

    @cached_property
    def line(self) -> Line | None:
        return statistics.bias_regression(*self._columns("direct_estimate", "model"))

    @cached_property
    def shrinkage_slope(self) -> float:
        """The slope that a sound model shows when it gives the direct estimate a weight γ.

        The two then share sampling error: Cov(direct − model, model) = γ × the direct variance.
        """
        shared = (self.areas["direct_weight"] * self.areas["direct_variance"]).mean()
        return 1 + float(np.nan_to_num(divide(float(shared), float(self.areas["model"].var()))))

    @cached_property
    def goodness(self) -> Goodness | None:
        columns = self._columns(
            "direct_estimate", "direct_variance", "model", "model_mse", "direct_degrees"
        )
        return statistics.goodness_of_fit(*columns)

    @cached_property
    def cvs(self) -> pd.DataFrame:
        table = self.areas[["name", "n", "direct_cv_percent", "model_cv_percent"]]
        return table[np.isfinite(table["direct_cv_percent"] + table["model_cv_percent"])]

    @cached_property
    def mapped(self) -> pd.DataFrame:
        """`name` and `residual` of the areas that have both a residual and a polygon."""
        territory, residuals = self.results.territory, self.model.area_residuals
        table = territory.areas[["name"]].assign(
            residual=np.nan if residuals is None else residuals
        )
        return table.loc[territory.drawn.index].dropna()

    @cached_property
    def moran(self) -> Moran | None:
        territory = self.results.territory
        if territory.boundaries is None or len(self.mapped) < FEWEST_AREAS:
            return None
        import shapely  # slow to load, and of no use without a map

        polygons = territory.boundaries.shapes.loc[territory.drawn[self.mapped.index]]
        centres = shapely.get_coordinates(shapely.centroid(polygons.to_numpy()))
        neighbours = statistics.nearest_neighbours(centres[:, 0], centres[:, 1])
        residuals = self.mapped["residual"].to_numpy(float)
        return statistics.morans_i(residuals, neighbours, self.results.seed)

    @cached_property
    def means(self) -> pd.DataFrame | None:
        means = self.model.covariate_means
        return None if means is None or means.empty else statistics.with_gaps(means)

    def figure(self, name: str) -> float | None:
        """A number about the model, or about the model of this group and category."""
        own = ":".join(filter(None, [name, self.group, self.category]))
        return next((each.value for each in self.model.figures if each.name in (name, own)), None)

    def _columns(self, *names: str) -> list[Floats]:
        return [self.areas[name].to_numpy(float) for name in names]
