"""The wall time of `sae simulate` from scratch, and its results by method.

Run from the repository's root: python -m benchmarks.simulation STUDY
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.command import measure_sae

SHOWN = ["relative_bias", "absolute_relative_bias", "relative_mse", "rrmse", "coverage", "spearman"]


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        seconds, _megabytes = measure_sae("simulate", sys.argv[1], "--out", out)
        table = pd.read_csv(Path(out) / "simulation.csv", dtype={"area": str})
    print(f"{seconds:.0f} s")
    means = table[table["area"].isna() & table["name"].str.split(":").str[0].isin(SHOWN)]
    for indicator, own in means.groupby("indicator", sort=False):
        print(indicator)
        print(own.pivot_table("value", "name", "method", sort=False).round(4).to_string())


if __name__ == "__main__":
    main()
