"""Small synthetic tables that show the layout of each input. Together they make a study."""

import pandas as pd

from sae_core.publish.csv import csv_bytes

_AREAS = {"A1": "R1", "A2": "R1", "A3": "R2", "A4": "R2"}
_NAMES = [f"Synthetic area {code[1]}" for code in _AREAS]
_INDICATOR = "synthetic_share"

_TABLES: dict[str, dict[str, object]] = {
    "direct": {
        "area": [*_AREAS, "R1", "R2"] * 2,
        "name": [*_NAMES, "Synthetic region 1", "Synthetic region 2"] * 2,
        "region": [*_AREAS.values(), "", ""] * 2,
        "indicator": _INDICATOR,
        "period": ["2023"] * 6 + ["2024"] * 6,
        "estimate_percent": [31, 44, 58, 49, 40.1, 55.3, 38, 45, 61, 47, 42.9, 56.8],
        "cv_percent": [18, 8, 5, 12, 7.5, 4.8, 16, 7, 4.5, 13, 6.6, 4.7],
        "n": [150, 600, 900, 240, 750, 1140] * 2,
    },
    "areas": {
        "area": list(_AREAS),
        "name": _NAMES,
        "region": list(_AREAS.values()),
        "r_indicator": [0.58, 0.82, 0.91, 0.68],
    },
    "reference": {
        "area": list(_AREAS),
        "indicator": _INDICATOR,
        "estimate_percent": [39, 44, 60, 51],
        "cv_percent": [5, 3, 2, 4],
    },
    "population": {"area": list(_AREAS), "population": [30000, 70000, 140000, 60000]},
}


def template(section: str) -> bytes:
    return csv_bytes(pd.DataFrame(_TABLES[section]))
