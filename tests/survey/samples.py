"""Samples built from data frames, for the tests of resampling."""

from pathlib import Path

import pandas as pd

from sae_core.inputs.microdata import read_sample
from sae_core.inputs.register import Register
from sae_core.inputs.source import Source
from sae_core.inputs.survey_roles import SurveySection
from sae_core.inputs.tables import read_table

FROZEN = Path(__file__).parents[1] / "frozen"
ROWS = pd.read_csv(FROZEN / "resampling-sample.csv")
EXPECTED = pd.read_csv(FROZEN / "resampling-expected.csv", index_col="name")["value"]


def table_of(rows, name="survey.csv"):
    return read_table(Source.of_bytes(name, rows.to_csv(index=False).encode()))


def sample_of(rows, register=None, **keys):
    section = SurveySection(file="survey.csv", area="area", weight="weight", **keys)
    return read_sample(table_of(rows), section, register or Register())
