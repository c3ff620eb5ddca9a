"""Every verdict on one model, whatever its sort."""

from sae_core.evaluation.diagnostics_evidence import Evidence
from sae_core.evaluation.diagnostics_verdicts import Verdict, verdicts, worst_first
from sae_core.evaluation.index_verdicts import index_verdicts
from sae_core.evaluation.table_verdicts import table_verdicts


def model_verdicts(evidence: Evidence) -> list[Verdict]:
    """The worst first."""
    model = evidence.model
    if model.factor or model.components:
        return index_verdicts(model)
    return worst_first((table_verdicts(model.table) if model.table else []) + verdicts(evidence))
