"""Derive the potentials of unrecorded reference electrodes from recorded channels."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..._messages import format_names
from ..._typing import Array, Instance


@dataclass(frozen=True)
class ElectrodeMap:
    """The electrodes whose data are checked, as ``matrix @ channels``.

    A reference electrode is known without being a channel: against itself it is zero,
    and one of a linked pair is minus the other. ``matrix`` has shape (n_names,
    n_channels). Without it, every electrode is the channel of its name.
    """

    names: list[str]
    inputs: list[str] | None = None
    matrix: Array | None = None

    @property
    def channels(self) -> list[str]:
        """The channels to read."""
        return self.names if self.inputs is None else self.inputs

    def apply(self, values: Array) -> Array:
        """Map an array of shape (..., n_channels, k) to (..., n_names, k)."""
        return values if self.matrix is None else self.matrix @ values

    def check_present(self, data: Sequence[Instance]) -> None:
        """Raise unless every recording has all the channels."""
        for inst in data:
            present = set(inst.ch_names)
            if missing := [name for name in self.channels if name not in present]:
                raise ValueError(
                    f"One of the recordings has no channel {format_names(missing)}."
                )
