"""EEG referenced to infinity (REST) for MNE-Python."""

from ._version import __version__
from .head._lead_field import LeadField, make_lead_field
from .reference._operator import RestReference, read_rest_reference
from .reference._rest import attach_method as _attach_method
from .reference._rest import make_rest_reference, set_rest_reference

__all__ = [
    "LeadField",
    "RestReference",
    "__version__",
    "make_lead_field",
    "make_rest_reference",
    "read_rest_reference",
    "set_rest_reference",
]

_attach_method()
