"""Replacing channels by combinations of them: electrodes by pairs, or the reverse."""

from dataclasses import dataclass

import mne
import numpy as np

from .._mne_private import append_zero_channels, data_of
from .._typing import Array, Instance
from ._state import record_reference
from ._subtract import refuse_gaps, rows_of


@dataclass(frozen=True)
class Exchange:
    """``outputs = matrix @ inputs``. The outputs come first, then the channels kept."""

    inputs: list[str]
    outputs: dict[str, Array]  # with their positions
    matrix: Array
    removed: list[str]
    summary: str

    def convert(self, data: Array, ch_names: list[str]) -> Array:
        """Return the samples of the outputs."""
        rows = rows_of(ch_names, self.inputs)
        refuse_gaps(data, rows, self.inputs)
        return self.matrix @ data[..., rows, :]

    def kept(self, ch_names: list[str]) -> list[str]:
        """Return the channels that stay."""
        return [name for name in ch_names if name not in self.removed]

    def apply(self, inst: Instance) -> Instance:
        """Exchange the channels of loaded data, which must be a copy."""
        samples, kept = (
            self.convert(data_of(inst), inst.ch_names),
            self.kept(inst.ch_names),
        )
        record_reference(inst, self.summary, common=False)
        # An output may have an input's name, so the new channels get theirs last.
        interim = {f"\0{i}": name for i, name in enumerate(self.outputs)}
        append_zero_channels(
            inst, dict(zip(interim, self.outputs.values(), strict=True))
        )
        data_of(inst)[..., -len(interim) :, :] = samples
        if isinstance(inst, mne.io.BaseRaw):
            self.move_annotations(inst.annotations, list(interim))
        return inst.pick([*interim, *kept]).rename_channels(interim)

    def move_annotations(
        self, annotations: mne.Annotations, outputs: list[str]
    ) -> None:
        """Tie each input's annotations to the outputs that it mainly enters."""
        sizes = np.abs(self.matrix)
        heirs = {
            name: np.array(outputs, object)[column > column.max() / 2].tolist()
            for name, column in zip(self.inputs, sizes.T, strict=True)
        }
        for i, names in enumerate(annotations.ch_names):
            moved = (heir for name in names for heir in heirs.get(name, [name]))
            annotations.ch_names[i] = tuple(dict.fromkeys(moved))
