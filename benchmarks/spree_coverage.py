"""How often the 95% intervals of the SPREE family cover the true shares.

Run from the repository's root: python -m benchmarks.spree_coverage FOLDER [TRUTH]

FOLDER holds a study.toml with one `categories` indicator. TRUTH (poverty_2010.csv by default) is a
file there with the census's columns, for the survey's year. No estimator sees it.
"""

import sys
from pathlib import Path

import pandas as pd

from sae_core import load_study, run
from sae_core.methods.catalogue import KINDS


def main(folder: str, truth_file: str = "poverty_2010.csv") -> None:
    study = load_study(Path(folder) / "study.toml")
    assert study.census
    keys, count = [study.census.area, study.indicator[0].column], study.census.count
    counts = pd.read_csv(Path(folder) / truth_file, dtype=dict.fromkeys(keys, str))
    counts = counts.groupby(keys)[count].sum().rename_axis(["area", "category"])
    truth = (counts / counts.groupby("area").transform("sum")).rename("truth")
    methods = [
        KINDS[kind](name=f"{kind}, structural error {label}", structural_error=counted)
        for kind in ("spree", "gspree", "mspree")
        if kind in KINDS
        for label, counted in (("on", True), ("off", False))
    ]
    rows = run(study.replace(method=methods)).estimates
    rows = rows[rows["level"] == "area"].join(truth, on=["area", "category"])
    for name, own in rows.groupby("method", sort=False):
        covered = own["truth"].between(own["lower"], own["upper"]).mean()
        error = ((own["estimate"] - own["truth"]) ** 2).mean() ** 0.5
        print(
            f"{name:30} covers {covered:.1%}; root-MSE {error:.4f}, "
            f"estimated {own['mse'].mean() ** 0.5:.4f}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
