"""Every kind of method. A new one is a `Method` subclass and a line here."""

from sae_core.i18n import N_, _
from sae_core.methods.average import AverageMethod
from sae_core.methods.composite.method import CompositeMethod
from sae_core.methods.contract import Method
from sae_core.methods.direct import DirectMethod
from sae_core.methods.ebp.method import EbpMethod
from sae_core.methods.ell.method import EllMethod
from sae_core.methods.factor.method import FactorMethod
from sae_core.methods.factor.rivals import FactorScoresMethod, PrincipalComponentMethod
from sae_core.methods.fay_herriot.method import FayHerriotMethod
from sae_core.methods.mspree.method import GspreeMethod, MspreeMethod
from sae_core.methods.pooled import PooledMethod
from sae_core.methods.post_stratified import PostStratifiedMethod
from sae_core.methods.spree.method import SpreeMethod

KINDS: dict[str, type[Method]] = {
    "direct": DirectMethod,
    "average": AverageMethod,
    "pooled": PooledMethod,
    "post-stratified": PostStratifiedMethod,
    "composite": CompositeMethod,
    "fay-herriot": FayHerriotMethod,
    "ebp": EbpMethod,
    "ell": EllMethod,
    "spree": SpreeMethod,
    "gspree": GspreeMethod,
    "mspree": MspreeMethod,
    "factor": FactorMethod,
    "factor-scores": FactorScoresMethod,
    "principal-component": PrincipalComponentMethod,
}

_CHOICES = {
    "direct": N_("Single period"),
    "average": N_("Average of periods"),
    "pooled": N_("Pooled samples"),
    "grid": N_("CV × R-indicator grid"),
    "optimal": N_("Lowest estimated MSE"),
    "sample-size": N_("Sample size"),
    "reml": N_("Restricted likelihood (REML)"),
    "ml": N_("Maximum likelihood"),
    "iwls": N_("Least squares with design effects (IWLS)"),
    "moment": N_("Moments"),
    "none": N_("No transformation"),
    "log": N_("Log"),
    "box-cox": N_("Box–Cox"),
    "arcsine": N_("Arcsine"),
    "smoothed": N_("Smoothed variances"),
    "aic": N_("AIC"),
    "bic": N_("BIC"),
    "area": N_("Area"),
    "cluster": N_("Cluster"),
    "normal": N_("Normal"),
    "empirical": N_("The survey's own"),
    "region": N_("The region's estimate"),
    "total": N_("The whole territory's estimate"),
}
_CHOICES_OF_ONE_KEY = {
    ("variances", "direct"): N_("Direct variances"),
    ("selection", "none"): N_("Keep them all"),
    ("structure", "none"): N_("None: a conventional logit"),
    ("structure", "census"): N_("The census"),
}


def choice_label(key: str, value: str) -> str:
    """How screens and reports word the value of a method's key."""
    label = _CHOICES_OF_ONE_KEY.get((key, value)) or _CHOICES.get(value)
    return _(label) if label else value
