"""Diagnostics: can I trust this model?"""

from contextlib import nullcontext

import pandas as pd
import streamlit as st

from pages.widgets.binding import choose
from pages.widgets.index_checks import index_views
from pages.widgets.output import (
    Column,
    captioned,
    download_table,
    show_figure,
    show_problems,
    show_table,
)
from pages.widgets.selection import choose_indicator, tabs
from pages.widgets.shell import link, locked, required_results, screen
from pages.widgets.table_checks import TableViews
from pages.widgets.text import escaped
from sae_core.charts import diagnostics as charts
from sae_core.charts.theme import method_colour
from sae_core.evaluation.diagnostics import normal_quantiles, with_tests
from sae_core.evaluation.diagnostics_evidence import Evidence
from sae_core.evaluation.diagnostics_verdicts import Verdict, p_value
from sae_core.evaluation.model_verdicts import model_verdicts
from sae_core.formats import Measure, fixed, significant
from sae_core.i18n import N_, _
from sae_core.methods.diagnostics import Spread

GRADES = {
    "bad": (N_("Looks bad"), "red"),
    "doubtful": (N_("Doubtful"), "orange"),
    "fine": (N_("Fine"), "green"),
    "unchecked": (N_("Not checked"), "gray"),
}
P_HELP = N_("How often chance alone would give a departure this large. Under 0.01 is rare.")
TABLE_ROWS = 10


def badge(verdict: Verdict) -> str:
    label, ink = GRADES[verdict.grade]
    return f":{ink}-badge[{_(label)}]"


def summary() -> None:
    flagged = [each for each in judged.values() if each.remedy]
    unchecked = [str(each.title) for each in judged.values() if each.grade == "unchecked"]
    made = len(judged) - len(unchecked)
    head = _("**Checks that need attention: {count} of {made}.**")
    if not flagged:
        head = _("**None of the {made} checks looks bad.** That is no proof of a right model.")
    head = head.format(count=len(flagged), made=made)
    if unchecked:
        head += " " + escaped(_("Not checked: {checks}.").format(checks=", ".join(unchecked)))
    lines = [
        f"{badge(each)} **{escaped(each.title)}.** {escaped(each.finding)} {escaped(each.remedy)}"
        for each in flagged
    ]
    with st.container(border=True):
        st.markdown("  \n".join([head, *lines]))


def finding(check: str) -> str:
    return escaped(judged[check].finding) if check in judged else ""


def height(table: pd.DataFrame) -> int | None:
    return 30 * TABLE_ROWS + 37 if len(table) > TABLE_ROWS else None


def all_checks() -> None:
    rows = list(judged.values())
    lines = [f"{badge(each)} **{escaped(each.title)}.** {escaped(each.finding)}" for each in rows]
    st.markdown("  \n".join(lines))
    st.caption(_("A departure counts only if it is both unlikely by chance and large."))
    table = {
        "check": [str(each.title) for each in rows],
        "verdict": [_(GRADES[each.grade][0]) for each in rows],
        "finding": [str(each.finding) for each in rows],
        "remedy": [str(each.remedy or "") for each in rows],
    }
    download_table(pd.DataFrame(table), "checks")


def fitted_model() -> None:
    table_side, figure_side = st.columns([3, 2], gap="large")
    with table_side:
        if model.coefficients is not None:
            table = with_tests(model.coefficients)
            meaning = _("The change in the outcome, on the model's scale, for one unit more.")
            columns = [
                Column(_("Term"), table["term"]),
                Column(_("Coefficient"), table["estimate"], "%.4g", meaning),
                Column(_("Standard error"), table["se"], "%.3g"),
                Column("z", table["z"], "%.1f", _("The coefficient over its standard error.")),
                Column(_("p-value"), table["p"], "%.3f", _(P_HELP)),
            ]
            show_table(columns, "coefficients", height(table))
    with figure_side, st.container(height=340 if len(model.figures) > 8 else "content"):
        with st.container(horizontal=True, gap="medium"):
            for each in model.figures:
                value, meaning = significant(each.value, 3), escaped(each.explanation)
                st.metric(escaped(each.label), value, help=meaning, width=190)
        figures = [(each.name, str(each.label), each.value) for each in model.figures]
        download_table(pd.DataFrame(figures, columns=["name", "label", "value"]), "model")


def residuals() -> None:
    plots = [
        ("residuals", _("Residuals against a normal curve"), model.residuals),
        ("effects", _("Random effects against a normal curve"), model.effects),
    ]
    meaning = _(
        "A QQ plot: normal values lie along the line. A bow means skewness, and ends that leave "
        "the line mean outliers. Of many values a selection is drawn, with all the most extreme."
    )
    for (check, title, values), place in zip(plots, st.columns(2, gap="large"), strict=True):
        with place:
            if values is None:
                st.info(_("{plot}: this model has none to show.").format(plot=title))
                continue
            caption = finding(check) or _("In this model they are the residuals over again.")
            if isinstance(values, Spread):
                caption += " " + _("Without the microdata, each dot is the mean of several values.")
            points = normal_quantiles(values)
            figure = charts.quantile_plot(points, title, colour)
            captioned(figure, f"qq-{check}", points, caption, meaning)


def against_survey() -> None:
    figure_side, test_side = st.columns([3, 2], gap="large")
    line, goodness = evidence.line, evidence.goodness
    with figure_side:
        captioned(
            charts.against_direct(evidence.areas, line, evidence.share, colour),
            "model-against-direct",
            evidence.areas.reset_index(names="area"),
            _("Each dot is a sampled area. They should scatter evenly about the dashed line."),
            _("Direct estimates are noisy but unbiased, so they can reveal a model's bias."),
        )
    figures: dict[str, float] = {}
    with test_side:
        meaning = _(
            "Brown et al. (2001). A model that draws on each area's own sample shares its noise, "
            "which lifts the slope above 1 and makes this test too strict. Verdicts allow for it."
        )
        st.markdown(_("**Bias regression**"), help=meaning)
        if line:
            text = _("Intercept {intercept}, slope {slope}. Test of 0 and 1: {p}.")
            intercept = Measure(evidence.share).gap(line.intercept)
            text = text.format(intercept=intercept, slope=fixed(line.slope, 2), p=p_value(line.p))
            st.markdown(escaped(text))
            figures |= {f"regression_{name}": value for name, value in vars(line).items()}
        st.caption(f"{finding('level')} {finding('slope') if line else ''}")
        meaning = _(
            "Brown et al. (2001). W adds up the squared gaps between direct and model, each over "
            "the sum of their squared errors. It should not much exceed the number of areas."
        )
        st.markdown(_("**Goodness of fit**"), help=meaning)
        if goodness:
            text = _("W = {statistic} on {areas} areas: {p}.")
            statistic, areas = fixed(goodness.statistic, 1), fixed(goodness.areas, 0)
            st.markdown(
                escaped(text.format(statistic=statistic, areas=areas, p=p_value(goodness.p)))
            )
            figures |= {f"goodness_{name}": value for name, value in vars(goodness).items()}
        st.caption(finding("goodness"))
        download_table(pd.DataFrame(figures.items(), columns=["name", "value"]), "brown-tests")


def gain() -> None:
    weight_side, cv_side = (st.container(),) * 2 if model.table else st.columns(2, gap="large")
    areas = evidence.areas
    with weight_side:
        if "shrinkage" in judged:
            table = areas[["name", "n", "direct_weight"]].reset_index(names="area")
            meaning = _("The rest of the weight goes to the model. It should rise with the sample.")
            figure = charts.shrinkage(areas, colour)
            captioned(figure, "shrinkage", table, finding("shrinkage"), meaning)
        elif not model.table:
            st.info(_("This method puts no weight on an area's own sample: no shrinkage to show."))
    with cv_side:
        if evidence.cvs.empty:
            st.info(_("Gain in CV") + ". " + finding("gain"))
        else:
            meaning = _("Areas below the line gain. The model's CV holds only if the model does.")
            table = evidence.cvs.reset_index(names="area")
            figure = charts.cv_gain(evidence.cvs, colour)
            captioned(figure, "cv-gain", table, finding("gain"), meaning)


def space() -> None:
    if (moran := evidence.moran) is None:
        st.info(finding("space"))
        if results.territory.drawn.empty:
            link("data", _("Add a map on Data"))
        return
    table = evidence.mapped.assign(neighbours=moran.around)
    meaning = _(
        "A residual is what the covariates leave unexplained. The p-value comes from shuffling "
        "the residuals among the sampled areas."
    )
    figure = charts.moran_plot(table, moran.statistic, colour)
    captioned(figure, "moran", table.reset_index(names="area"), finding("space"), meaning)


def census() -> None:
    means = evidence.means
    assert means is not None
    figure_side, table_side = st.columns(2, gap="large")
    with figure_side:
        show_figure(charts.mean_gaps(means, colour), "survey-against-census")
        st.caption(_("Bars are 95% intervals. A gap within the grey band is too small to matter."))
    with table_side:
        gap = _("Survey − census, in standard deviations of the census.")
        columns = [
            Column(_("Term"), means["term"]),
            Column(_("Survey"), means["survey"], "%.4g"),
            Column(_("Census"), means["census"], "%.4g"),
            Column(_("Difference"), means["gap"], "%.2f", gap),
            Column(_("p-value"), means["p"], "%.3f", _(P_HELP)),
        ]
        show_table(columns, "survey-against-census", height(means))


def smoothing() -> None:
    assert model.smoothing is not None
    table = model.smoothing.assign(
        name=model.smoothing["area"].map(results.territory.areas["name"])
    )
    meaning = _("A variance from a small sample is itself noisy, so the model uses a fitted one.")
    figure = charts.smoothed_variances(table, colour)
    captioned(figure, "variance-smoothing", table, finding("smoothing"), meaning)


def search() -> None:
    steps = model.selection
    assert steps is not None
    meaning = _("The information criterion: misfit plus a penalty for each term. Lower is better.")
    columns = [
        Column(_("Step"), steps["step"], "%d"),
        Column(_("Covariates"), steps["covariates"]),
        Column(_("Criterion"), steps["criterion"], "%.2f", meaning),
    ]
    show_table(columns, "covariate-search", height(steps))
    st.caption(_("The p-values and MSEs take the chosen covariates as given, so they flatter."))


screen(_("Diagnostics"), _("Can I trust this model?"))
results = required_results()
if not any(each.diagnostics for each in results.methods.values()):
    show_problems(results.problems)
    if results.provisional:
        locked(_("No model has been fitted yet."), "methods")
    locked(
        _("No method of this study has a model to check. Add one that uses covariates."), "methods"
    )

with st.container(horizontal=True, gap="xsmall"):
    indicator, part = choose_indicator(results, stretch=False)
    names = [name for name, each in results.methods.items() if indicator in each.diagnostics]
    method = choose(_("Method"), names, "method", width=260) if names else None
if method is None:
    locked(_("No method fits a model to this indicator."), "methods")

fitted = results.methods[method]
evidence = Evidence(results, method, indicator, part.get("group", ""), part.get("category", ""))
# Kept between runs, since the permutation test takes a moment on thousands of areas.
subject = (fitted, indicator, evidence.group, evidence.category)
if st.session_state.get("judged-subject") != subject:
    st.session_state.update({"judged-subject": subject, "judged-evidence": evidence})
evidence = st.session_state["judged-evidence"]
model, colour = evidence.model, method_colour(results, method)
of_index = bool(model.factor or model.components)
with st.spinner(_("Testing the table")) if model.table else nullcontext():
    judged = {each.check: each for each in model_verdicts(evidence)}

summary()
show_problems(fitted.problems)
if of_index:
    views = index_views(model, results.territory.areas["name"], judged, colour)
else:
    views = TableViews(model.table, method, judged, colour).views() if model.table else {}
    views |= {
        "model": (_("Model"), fitted_model, bool(model.figures) or not model.table),
        "residuals": (_("Residuals"), residuals, not model.table),
        "survey": (_("Against direct"), against_survey, True),
        "gain": (_("Gain in CV") if model.table else _("Shrinkage and CV"), gain, True),
        "space": (_("Neighbours"), space, "space" in judged),
        "census": (_("Against census"), census, evidence.means is not None),
        "smoothing": (_("Smoothing"), smoothing, model.smoothing is not None),
        "search": (_("Covariate search"), search, model.selection is not None),
    }
views["checks"] = (_("All checks"), all_checks, True)
tab = tabs({key: label for key, (label, _draw, has) in views.items() if has}, "diagnostics-tab")
views[tab][1]()
if len(results.indicators[indicator].slices) > 1 and tab in ("model", "residuals", "smoothing"):
    st.caption(_("This view holds all the indicator's groups and categories together."))
