"""EEG referenced to infinity (REST), and how much a result depends on the reference."""

import lazy_loader as _lazy

from ._version import __version__ as __version__
from .reference.rest._functions import attach_method as _attach_method

# The public names are in __init__.pyi. As in MNE, each loads when first used.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)

_attach_method()
