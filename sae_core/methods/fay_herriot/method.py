"""The `fay-herriot` method: its keys, and a model for each slice of an indicator."""

from dataclasses import replace
from typing import Literal, Self
from zlib import crc32

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from sae_core.arrays import Booleans, Floats
from sae_core.i18n import N_, Message
from sae_core.methods import literature
from sae_core.methods.contract import (
    Estimates,
    Fit,
    Method,
    chosen_periods,
    replicates_field,
    too_few_replicates,
)
from sae_core.methods.covariates import Matrix, area_covariates, area_options
from sae_core.methods.data import Data, Direct, Indicator
from sae_core.methods.fay_herriot.errors import analytic_errors, bootstrap_errors
from sae_core.methods.fay_herriot.fitting import Fitting
from sae_core.methods.fay_herriot.model import fit_model
from sae_core.methods.fay_herriot.preparing import prepare_slice
from sae_core.methods.fay_herriot.regions import area_sizes, sum_weights
from sae_core.methods.fay_herriot.reporting import (
    Fitted,
    about_categories,
    about_model,
    diagnostics_of,
    parameters_of,
    within,
)
from sae_core.methods.fay_herriot.scales import Scale, Transform, scale_of
from sae_core.methods.fay_herriot.selection import columns_of, select
from sae_core.problems import InputError, Problem, warning
from sae_core.progress import report
from sae_core.threads import one_blas_thread


class FayHerriotMethod(Method):
    title = N_("Fay–Herriot")
    summary = N_(
        "A blend of the area's estimate and a regression on what is known of the area. It also "
        "estimates areas that have no sample."
    )
    references = (literature.FAY_HERRIOT, literature.RAO, literature.SOUZA)

    kind: Literal["fay-herriot"] = "fay-herriot"
    covariates: tuple[str, ...] = Field(
        (),
        title=N_("Covariates"),
        description=N_(
            "Columns of the table of areas, or of the census, whose mean in each area is taken. "
            "With none, every area leans on one common mean."
        ),
    )
    categorical: tuple[str, ...] = Field(
        (),
        title=N_("Covariates that are categories"),
        description=N_("Those whose numbers are codes. Text always counts as categories."),
    )
    selection: Literal["none", "aic", "bic"] = Field(
        "none",
        title=N_("Covariate selection"),
        description=N_("Drop the covariates that do not earn their place. BIC keeps fewer."),
    )
    periods: tuple[str, ...] | None = Field(
        None,
        title=N_("Periods"),
        description=N_("Each gets its own model. Leave empty for the latest."),
    )
    # `fit` is the study's key, and also the name of what every method does.
    fitting: Fitting = Field(
        "reml",
        alias="fit",
        title=N_("Fitted by"),
        description=N_("How the variance between areas is estimated. REML is the usual choice."),
    )
    transform: Transform = Field(
        "none",
        title=N_("Transformation"),
        description=N_("Arcsine keeps shares between 0 and 1; the log suits skewed amounts."),
    )
    shift: float = Field(
        0.0,
        title=N_("Shift"),
        description=N_("Added to the direct estimates before the log, to make them all positive."),
    )
    variances: Literal["smoothed", "direct"] = Field(
        "smoothed",
        title=N_("Sampling variances"),
        description=N_(
            "Smoothed ones come from a curve over the sample sizes, and keep every sampled area. "
            "Otherwise an area with no usable variance counts as unsampled."
        ),
    )
    bootstrap: int = replicates_field(
        N_("0 uses the formula for the MSE."),
        default_factory=lambda keys: 200 if keys.get("transform") == "arcsine" else 0,
    )

    model_config = Method.model_config | {"validate_by_name": True, "serialize_by_alias": True}

    @property
    def scale(self) -> Scale:
        return scale_of(self.transform, self.shift)

    def applies(self, key: str) -> bool:
        return {
            "shift": self.transform == "log",
            "categorical": bool(self.covariates or self.categorical),
            "selection": bool(self.covariates),
        }.get(key, True)

    def options(self, key: str, data: Data) -> list[str]:
        if key == "categorical":
            return list(self.covariates)
        return area_options(data) if key == "covariates" else super().options(key, data)

    def preview(self) -> Self | None:
        return self.replace(bootstrap=0) if self.bootstrap else None

    def for_other_data(self) -> Self:
        return super().for_other_data().replace(covariates=(), categorical=())

    def mse_covers(self) -> Message:
        return Message(
            "Error under the model: what the covariates leave unexplained, and the estimation of "
            "its parameters. It takes the model, its covariates and the sampling variances as "
            "right."
        )

    def lacks(self, data: Data, indicator: Indicator) -> Message | None:
        if indicator.adds_up == "sum":
            return Message(
                "An area's estimated total depends on how much sample fell in it, which the model "
                "would take for a real difference; use a mean or a share."
            )
        if self.transform == "arcsine" and indicator.unit != "share":
            return Message("The arcsine is for shares; choose the log or no transformation.")
        return too_few_replicates(self.bootstrap)

    def fit(self, data: Data, indicator: Indicator) -> Fit:
        """Parameters and diagnostics are those of the last period."""
        with one_blas_thread():
            return self._fit(data, indicator)

    def _fit(self, data: Data, indicator: Indicator) -> Fit:
        matrix = area_covariates(data, self.covariates, self.categorical)
        problems, all_estimates = list(matrix.problems), []
        for period in chosen_periods(self.periods, indicator, 1):
            direct = data.direct.single(indicator, period)
            slices = self._models(data, indicator, direct, matrix, problems)
            sizes, more = area_sizes(data, indicator, period, direct)
            problems += more
            values = np.full((5, *direct.estimate.shape), np.nan)
            for fitted in slices:
                column = fitted.column
                values[:, :, column], more = self._places(
                    fitted, sizes[:, column], matrix.known, data, indicator
                )
                problems += more
            estimate, mse, lower, upper, gamma = values
            interval = None if self.transform == "none" else (lower, upper)
            all_estimates.append(
                Estimates(
                    (period,), estimate, mse, direct.n, direct, interval, gamma, made_of_areas=True
                )
            )
        problems += about_categories(indicator)
        parameters = [parameter for fitted in slices for parameter in parameters_of(fitted)]
        diagnostics = diagnostics_of(slices, direct, data.territory)
        return Fit(all_estimates, parameters, problems, diagnostics)

    def _models(
        self,
        data: Data,
        indicator: Indicator,
        direct: Direct,
        matrix: Matrix,
        problems: list[Problem],
    ) -> list[Fitted]:
        """A slice that cannot be modelled is left empty, unless none can."""
        slices, refusals = [], []
        for column, labels in enumerate(indicator.slices):
            report(Message("Fitting the Fay–Herriot model"), column, len(indicator.slices))
            label = ":".join(filter(None, labels))
            try:
                prepared = prepare_slice(
                    direct,
                    column,
                    matrix,
                    data.territory,
                    self.scale,
                    share=indicator.unit == "share",
                    smoothing=self.variances == "smoothed",
                )
            except InputError as error:
                refusals.append(error)
                why = error.problem.message
                problems.append(
                    warning("slice-failed", "{group} is not estimated. {why}", group=label, why=why)
                )
                continue
            observed, names, steps = prepared.observed, matrix.names, []
            if self.selection != "none" and matrix.terms:
                steps = select(observed, matrix.terms, self.selection)
                kept = columns_of(steps[-1][0], matrix.terms)
                observed = replace(observed, x=observed.x[:, kept])
                names = [names[each] for each in kept]
            model = fit_model(observed, self.fitting)
            slices.append(Fitted(column, label, prepared, model, names, steps))
            problems += [within(label, each) for each in about_model(slices[-1])]
        if not slices:
            raise refusals[0]
        return slices

    def _places(
        self, fitted: Fitted, sizes: Floats, modelled: Booleans, data: Data, indicator: Indicator
    ) -> tuple[Floats, list[Problem]]:
        """Estimate, MSE, lower and upper limit and γ of every place."""
        model, scale, territory = fitted.model, self.scale, data.territory
        sums, weights = sum_weights(territory, sizes, modelled)
        if self.bootstrap:
            seed = [data.seed, crc32(indicator.name.encode()), fitted.column]
            generator = np.random.default_rng(seed)
            errors = bootstrap_errors(model, scale, weights, self.bootstrap, generator)
        else:
            errors = analytic_errors(model, scale, weights)
        areas = np.flatnonzero(modelled)
        estimate = scale.mean(model.eblup, model.conditional_variance)
        problems = []
        if indicator.unit == "share":
            outside = np.zeros(len(modelled), bool)
            outside[areas] = (estimate < -1e-12) | (estimate > 1 + 1e-12)
            estimate = np.clip(estimate, 0, 1)
            if outside.any():
                problems.append(
                    warning(
                        "share-outside",
                        "The model predicts a share below 0 or above 1 for these areas, which are "
                        "set to that limit: {areas}. The arcsine transformation suits it better.",
                        areas=territory.naming(outside),
                    )
                )
        arm = ndtri(0.975) * np.sqrt(errors.model_scale)
        limits = scale.limit(model.eblup - arm), scale.limit(model.eblup + arm)
        values = np.full((5, len(sums)), np.nan)
        values[:, areas] = estimate, errors.areas, *limits, model.gamma
        values[:2, sums] = weights @ estimate, errors.sums
        return values, [within(fitted.label, each) for each in problems]
