"""Type aliases shared by the package."""

from os import PathLike
from typing import Any, TypeAlias

from mne import BaseEpochs, Evoked
from mne.channels import DigMontage
from mne.io import BaseRaw
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
FileName: TypeAlias = str | PathLike[str]
Instance: TypeAlias = BaseRaw | BaseEpochs | Evoked
Montage: TypeAlias = str | DigMontage
Verbose: TypeAlias = bool | str | int | None
