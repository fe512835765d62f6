"""Describe the covariance that REST assumes, and what of it the channels measure."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ..._typing import Array
from ...electrodes._name_matching import find_indices
from .._estimator import Reg, compute_reference_weights, compute_rest_weights
from ..quality._sampling import ElectrodeMap


@dataclass(frozen=True)
class ReferenceElectrodes:
    """The electrodes whose mean the data were recorded against.

    ``unrecorded`` are those of them that are not good channels. ``difference`` names a
    channel that holds the first electrode minus the second, if both are unrecorded.
    """

    electrodes: tuple[str, ...]
    unrecorded: tuple[str, ...]
    difference: str | None = None

    def __str__(self) -> str:
        return "+".join(sorted(self.electrodes) if self.difference else self.electrodes)


@dataclass(frozen=True)
class SensorModel:
    """The covariance that REST assumes for its electrodes.

    ``kernel`` is the sources' part, of shape (n_electrodes, n_electrodes). ``reg`` is
    the noise that all electrodes have, and ``noise`` is each one's further noise, in
    the unit of the kernel. With a ``recording_ref``, ``names`` include its unrecorded
    electrodes, and the weights hold only for data in that reference.
    """

    names: list[str]
    kernel: Array
    reg: Reg
    noise: Array
    recording_ref: ReferenceElectrodes | None = None

    @property
    def channels(self) -> list[str]:
        """The recorded channels that get a weight."""
        if (reference := self.recording_ref) is None:
            return self.names
        recorded = [name for name in self.names if name not in reference.unrecorded]
        return [*recorded, reference.difference] if reference.difference else recorded

    def drop_channels(self, lost: Collection[str]) -> "SensorModel":
        """Return the model without some channels. Reference electrodes stay in it."""
        reference = self.recording_ref
        if reference is not None:
            unrecorded = {*reference.unrecorded, *lost}
            reference = ReferenceElectrodes(
                reference.electrodes,
                tuple(name for name in reference.electrodes if name in unrecorded),
                None if reference.difference in lost else reference.difference,
            )
        staying = reference.electrodes if reference else ()
        kept = np.array([name not in lost or name in staying for name in self.names])
        names = list(compress(self.names, kept))
        kernel = self.kernel[np.ix_(kept, kept)]
        return SensorModel(names, kernel, self.reg, self.noise[kept], reference)

    def compute_weights(self) -> Array:
        """Return the weights of REST, one for each of the ``channels``."""
        if self.recording_ref is None:
            return compute_rest_weights(self.kernel, self.reg, self.noise)
        derivation, shares = self._make_derivation(self.recording_ref)
        return compute_reference_weights(
            self.kernel, self.reg, self.noise, derivation, shares
        )

    def to_electrode_weights(self, weights: Array) -> Array:
        """Turn the channels' weights into those of the electrodes, which sum to one."""
        if self.recording_ref is None:
            return weights
        derivation, shares = self._make_derivation(self.recording_ref)
        return weights @ derivation + shares

    def map_electrodes(self) -> tuple[ElectrodeMap, Array]:
        """Return the potentials that the channels determine, and their averaging.

        Of several unrecorded electrodes only the mean is known, unless their difference
        was recorded. The averaging has shape (n_potentials, n_electrodes).
        """
        identity = np.eye(len(self.names))
        if (reference := self.recording_ref) is None:
            return ElectrodeMap(self.names), identity
        names = [name for name in self.names if name not in reference.unrecorded]
        averaging = identity[find_indices(self.names, names)]
        unrecorded = identity[find_indices(self.names, list(reference.unrecorded))]
        matrix = np.eye(len(self.channels))
        if reference.difference:
            names += reference.unrecorded
            averaging = np.vstack([averaging, unrecorded])
            matrix = np.vstack([matrix[:-1], matrix[-1] / 2, -matrix[-1] / 2])
        else:
            names.append("+".join(reference.unrecorded))
            averaging = np.vstack([averaging, unrecorded.mean(axis=0)])
            # The reference's electrodes sum to zero.
            is_in_reference = np.isin(self.channels, reference.electrodes)
            matrix = np.vstack([matrix, is_in_reference / -len(unrecorded)])
        return ElectrodeMap(names, self.channels, matrix), averaging

    def _make_derivation(self, reference: ReferenceElectrodes) -> tuple[Array, Array]:
        """Return M in ``channels = M φ``, and the electrodes' shares of the mean."""
        unit = dict(zip(self.names, np.eye(len(self.names)), strict=True))
        shares = np.mean([unit[name] for name in reference.electrodes], axis=0)
        rows = [unit[name] - shares for name in self.channels if name in unit]
        if reference.difference:
            rows.append(unit[reference.electrodes[0]] - unit[reference.electrodes[1]])
        return np.array(rows), shares
