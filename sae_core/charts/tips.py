"""The hover text of an estimate."""

from math import isfinite

import pandas as pd

from sae_core.charts import theme
from sae_core.formats import Measure, percent
from sae_core.i18n import _


def estimate_tips(rows: pd.DataFrame, measure: Measure) -> list[str]:
    level = _("{estimate} (95% interval: {interval})")
    spread = _("Root-MSE {rmse}, CV {cv}, {grade}")
    unknown, absent = _("Precision unknown"), _("No estimate")
    grades = {grade: theme.plain(_(grade)) for grade in rows["quality"].unique()}
    columns = ("area_name", "estimate", "lower", "upper", "rmse", "cv_percent", "quality")
    texts = []
    for name, estimate, lower, upper, rmse, cv, grade in zip(
        *(rows[column].tolist() for column in columns), strict=True
    ):
        if isfinite(rmse):
            interval = measure.interval(lower, upper)
            first = level.format(estimate=measure.value(estimate), interval=interval)
            second = spread.format(rmse=measure.gap(rmse), cv=percent(cv), grade=grades[grade])
            text = f"{first}<br>{second}"
        else:
            text = f"{measure.value(estimate)}<br>{unknown}" if isfinite(estimate) else absent
        texts.append(f"<b>{theme.plain(name)}</b><br>{text}")
    return texts
