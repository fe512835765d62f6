"""Type aliases shared by the package."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from mne import BaseEpochs, Evoked
from mne.channels import DigMontage
from mne.io import BaseRaw
from numpy.typing import NDArray

if TYPE_CHECKING:  # These are slow to import, or import this module.
    from mne import Forward, SourceSpaces, Transform
    from mne.bem import ConductorModel

    from .head._lead_field import LeadField
    from .reference._operator import RestReference

Array: TypeAlias = NDArray[Any]
FileName: TypeAlias = str | PathLike[str]
Instance: TypeAlias = BaseRaw | BaseEpochs | Evoked
Montage: TypeAlias = str | DigMontage
Verbose: TypeAlias = bool | str | int | None
Head: TypeAlias = Union[str, "ConductorModel", "Forward", "LeadField"]
Trans: TypeAlias = Union["Transform", FileName, None]
Sources: TypeAlias = Union["SourceSpaces", FileName, None]
Reference: TypeAlias = Union[str, Sequence[str], "RestReference", Mapping[str, Any]]
References: TypeAlias = Sequence[Reference] | Mapping[str, Reference]
