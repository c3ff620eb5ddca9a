"""20 indicators × 5 methods with 500 recalibrated replicates, through `sae run`.

python -m benchmarks.survey_bootstrap [ROWS ...]     default: 60000 600000
"""

import sys
import tempfile
from pathlib import Path

import tomli_w

from benchmarks.command import measure_sae
from benchmarks.survey_data import synthetic_survey

MARGINS = ("state", "urban", "size", "education")


def write_study(folder: Path, rows: int) -> None:
    survey = synthetic_survey(rows, rows // 15, items=20, years=2)
    survey.to_parquet(folder / "survey.parquet")
    known = survey["weight"] * (1 + 0.2 * survey["urban"] + 0.1 * survey["education"])
    for key in MARGINS:
        known.groupby([survey["year"], survey[key]]).sum().rename("n").to_csv(folder / f"{key}.csv")
    roles = {key: key for key in ("region", "weight", "stratum", "psu")}
    methods: list[dict[str, object]] = [
        {"name": kind, "kind": kind} for kind in ("direct", "average", "pooled")
    ]
    methods += [
        {"name": f"composite-{base}", "kind": "composite", "base": base, "bootstrap": 500}
        for base in ("direct", "pooled")
    ]
    study = {
        "survey": {"file": "survey.parquet", "area": "state", "period": "year", **roles},
        "margin": [
            {"file": f"{key}.csv", "by": [key], "total": "n", "period": "year"} for key in MARGINS
        ],
        "indicator": [
            {"name": name, "kind": "mean", "column": name} for name in survey.columns[-20:]
        ],
        "method": methods,
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study))


def main() -> None:
    for rows in map(int, sys.argv[1:] or (60_000, 600_000)):
        with tempfile.TemporaryDirectory() as name:
            write_study(Path(name), rows)
            seconds, megabytes = measure_sae("run", name, "--out", f"{name}/out")
            print(f"{rows:>9,} rows: {seconds:5.1f} s, {megabytes:,.0f} MB")


if __name__ == "__main__":
    main()
