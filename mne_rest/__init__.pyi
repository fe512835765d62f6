from . import measures, simulation
from .analysis._spectral_connectivity import spectral_connectivity
from .compare._cohort import CohortComparison, compare_cohort
from .compare._recording import ReferenceComparison, compare_references
from .compare.contrast._compare import compare_contrast
from .compare.contrast._result import ContrastComparison
from .compare.study._compute import compute_study
from .compare.study._study import Study
from .head._lead_field import LeadField, read_lead_field
from .head._settings import make_lead_field
from .reference.rest._derivations import rest_from_derivations
from .reference.rest._functions import make_rest_reference, set_rest_reference
from .reference.rest._interpolate import interpolate_bads
from .reference.rest._rest_reference import RestReference, read_rest_reference
from .reference.schemes._set_reference import set_reference

__version__: str
__all__ = [
    "CohortComparison",
    "ContrastComparison",
    "LeadField",
    "ReferenceComparison",
    "RestReference",
    "Study",
    "compare_cohort",
    "compare_contrast",
    "compare_references",
    "compute_study",
    "interpolate_bads",
    "make_lead_field",
    "make_rest_reference",
    "measures",
    "read_lead_field",
    "read_rest_reference",
    "rest_from_derivations",
    "set_reference",
    "set_rest_reference",
    "simulation",
    "spectral_connectivity",
]
