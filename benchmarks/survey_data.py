"""A synthetic stratified cluster sample of any size, for the survey benchmarks."""

import numpy as np
import pandas as pd


def synthetic_survey(rows: int, psus: int, items: int = 1, years: int = 1) -> pd.DataFrame:
    """27 states in 5 regions, with about 26 PSUs to a stratum."""
    rng = np.random.default_rng(1)
    psu = np.arange(rows) * psus // rows
    stratum = psu // years // 26
    state = stratum % 27
    level = rng.normal(0, 0.5, 27)[state] + rng.normal(0, 0.5, psus)[psu]
    columns = {
        "year": 2014 + psu % years,
        "state": state + 11,
        "region": state % 5 + 1,
        "stratum": stratum,
        "psu": psu,
        "weight": rng.uniform(50, 400, rows).round(3),
        "urban": rng.integers(2, size=rows),
        "size": rng.integers(6, size=rows),
        "education": rng.integers(4, size=rows),
    }
    answers = {f"item{at}": (level + rng.logistic(size=rows) > 0) * 1 for at in range(items)}
    return pd.DataFrame(columns | answers)
