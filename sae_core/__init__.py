"""SAE Workbench: small area estimates from a study.

The names exported here are the whole public API.

>>> import sae_core
>>> results = sae_core.run(sae_core.load_example("ict-published"))
>>> sorted(results.estimates["method"].unique())
['average', 'composite', 'composite-average', 'direct']
"""

from sae_core.examples import load_example
from sae_core.problems import InputError
from sae_core.results import Results
from sae_core.study.file import load_study
from sae_core.study.model import Study
from sae_core.study.run import run

__all__ = ["InputError", "Results", "Study", "load_example", "load_study", "run"]
