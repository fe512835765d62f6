"""Define the type aliases for things that belong to NumPy, MNE and Python."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from mne import BaseEpochs, Evoked
from mne.channels import DigMontage
from mne.io import BaseRaw
from numpy.random import Generator
from numpy.typing import NDArray

if TYPE_CHECKING:  # Matplotlib is slow to import.
    from matplotlib.axes import Axes

Array: TypeAlias = NDArray[Any]
FileName: TypeAlias = str | PathLike[str]
Instance: TypeAlias = BaseRaw | BaseEpochs | Evoked
Montage: TypeAlias = FileName | DigMontage
Verbose: TypeAlias = bool | str | int | None
Seed: TypeAlias = int | Generator | None
AxesLike: TypeAlias = "Axes | Sequence[Axes] | Array | None"
Links: TypeAlias = tuple[Array, Array]  # the indices of the seeds and of the targets
