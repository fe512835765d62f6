from . import measures, simulation
from .analysis._spectral_connectivity import spectral_connectivity
from .compare._cohort import compare_cohort
from .compare._cohort_result import CohortComparison
from .compare._contrast import compare_contrast
from .compare._contrast_result import ContrastComparison
from .compare._recording import compare_references
from .compare._recording_result import ReferenceComparison
from .head._lead_field import LeadField, make_lead_field, read_lead_field
from .reference._derivations import rest_from_derivations
from .reference._interpolate import interpolate_bads
from .reference._operator import RestReference, read_rest_reference
from .reference._rest import make_rest_reference, set_rest_reference
from .reference._set_reference import set_reference

__version__: str
__all__ = [
    "CohortComparison",
    "ContrastComparison",
    "LeadField",
    "ReferenceComparison",
    "RestReference",
    "compare_cohort",
    "compare_contrast",
    "compare_references",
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
