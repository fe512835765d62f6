"""Define Scheme, a reference as a linear map on a cap's scalp channels."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..._typing import Array
from ...electrodes._cap import Cap
from ...electrodes._name_matching import find_indices
from .._record import ReferenceDescription
from ..rest._solution import RestSolution


class SchemeKind(Enum):
    """The ways in which a reference can change the channels."""

    RECORDED = auto()  # no change
    UNIPOLAR = auto()  # one weighted sum of electrodes is subtracted from all
    MEDIAN = auto()  # the median of the electrodes is subtracted from all
    DENOISED = auto()  # a common reference, and then spatial smoothing
    LOCAL = auto()  # each electrode has its own reference
    LAPLACIAN = auto()  # current source density
    BIPOLAR = auto()  # pairs replace the electrodes
    TRUTH = auto()  # the known potentials at infinity, in a comparison

    @property
    def changes_data(self) -> bool:
        """Whether the data differ from the recording."""
        return self is not SchemeKind.RECORDED

    @property
    def is_common(self) -> bool:
        """Whether the differences between channels are kept."""
        return self.name in ("RECORDED", "UNIPOLAR", "MEDIAN", "TRUTH")

    @property
    def subtracts_median(self) -> bool:
        """Whether the median is subtracted, which no matrix can express."""
        return self is SchemeKind.MEDIAN

    @property
    def keeps_electrodes(self) -> bool:
        """Whether the channels are still the electrodes, and not pairs of them."""
        return self is not SchemeKind.BIPOLAR

    @property
    def is_in_volts(self) -> bool:
        """Whether the channels are potentials, and not current source density."""
        return self is not SchemeKind.LAPLACIAN

    def has_signals_like(self, other: "SchemeKind") -> bool:
        """Tell whether these signals have the electrodes and unit of another kind's."""
        return self.keeps_electrodes and self.is_in_volts == other.is_in_volts


@dataclass(frozen=True)
class Scheme:
    """A reference for one cap, as ``outputs = matrix @ inputs``.

    ``used`` names the inputs that enter the reference of other channels. ``rest`` holds
    the weights if the scheme is REST. Creating a Scheme checks that its matrix agrees
    with its kind and with ``used``.
    """

    kind: SchemeKind
    description: ReferenceDescription
    inputs: list[str]
    outputs: list[str]
    matrix: Array
    used: list[str]
    rest: RestSolution | None = None

    def __post_init__(self) -> None:
        name = self.description.name
        if self.matrix.shape != (len(self.outputs), len(self.inputs)):
            raise ValueError(f"The matrix of {name} does not match its channels.")
        if not self.kind.keeps_electrodes:
            return
        subtracted = np.eye(*self.matrix.shape) - self.matrix
        if self.kind.is_common and np.ptp(subtracted, axis=0).max() > 1e-9:
            raise ValueError(f"{name} does not subtract one signal from all channels.")
        ignores_matrix = self.kind.subtracts_median or not self.kind.changes_data
        if ignores_matrix and subtracted.any():
            raise ValueError(f"The matrix of {name} must be the identity.")
        np.fill_diagonal(subtracted, 0)
        if subtracted[:, ~np.isin(self.inputs, self.used)].any():
            raise ValueError(f"{name} uses channels that it does not list as used.")

    @property
    def weights(self) -> Array:
        """The weight of each ``used`` channel in the signal of a unipolar reference."""
        subtracted = np.eye(*self.matrix.shape) - self.matrix
        return subtracted[0, find_indices(self.inputs, self.used)]


def make_unipolar_scheme(
    cap: Cap,
    description: ReferenceDescription,
    used: list[str],
    weights: Array,
    rest: RestSolution | None = None,
) -> Scheme:
    """Return the scheme that subtracts ``weights @ data[used]`` from all channels."""
    # A pair such as A2-A1 can enter the reference, but is not re-referenced.
    inputs = list(dict.fromkeys(cap.scalp + used))
    matrix = np.eye(len(cap.scalp), len(inputs))
    matrix[:, find_indices(inputs, used)] -= weights
    return Scheme(
        SchemeKind.UNIPOLAR, description, inputs, cap.scalp, matrix, used, rest
    )


def make_identity_scheme(
    cap: Cap,
    kind: SchemeKind,
    description: ReferenceDescription,
    rest: RestSolution | None = None,
) -> Scheme:
    """Return the scheme of a reference that the data already have."""
    identity = np.eye(len(cap.scalp))
    return Scheme(kind, description, cap.scalp, cap.scalp, identity, [], rest)
