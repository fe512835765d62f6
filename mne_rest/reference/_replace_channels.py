"""Replacing channels by combinations of them: electrodes by pairs, or the reverse."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.io.constants import FIFF

from .._mne_private import add_dig_points, append_zero_channels, get_data_view
from .._typing import Array, Instance
from ._bookkeeping import Summary, record_reference
from ._subtract import refuse_gaps, rows_of


@dataclass(frozen=True)
class Exchange:
    """``outputs = matrix @ inputs``. The outputs come first, then the channels kept."""

    inputs: list[str]
    outputs: dict[str, Array]  # with their positions
    matrix: Array
    removed: list[str]
    summary: Summary
    electrodes: bool = False  # whether the outputs are, and not pairs
    set_aside: tuple[str, ...] = ()  # kept channels that must no longer count as EEG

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
        samples = self.convert(get_data_view(inst), inst.ch_names)
        kept = self.kept(inst.ch_names)
        record_reference(inst, self.summary, common=False)
        # An output may have an input's name, so the new channels get theirs last.
        interim = {f"\0{i}": name for i, name in enumerate(self.outputs)}
        places = dict(zip(interim, self.outputs.values(), strict=True))
        append_zero_channels(inst, places, like=self.inputs[0])
        get_data_view(inst)[..., -len(interim) :, :] = samples
        annotations = getattr(inst, "annotations", None) or mne.Annotations([], [], [])
        heirs = self.heirs(annotations)
        tie(annotations, [()] * len(heirs))  # MNE would drop them with their channels.
        inst.pick([*interim, *kept]).rename_channels(interim)
        if heirs:
            tie(inst.annotations, heirs)
        if self.electrodes:
            for channel in inst.info["chs"]:
                if channel["ch_name"] in self.outputs:
                    channel["loc"][3:6] = 0  # against infinity, and no electrode
                elif channel["ch_name"] in self.set_aside:
                    channel.update(
                        kind=FIFF.FIFFV_MISC_CH, coil_type=FIFF.FIFFV_COIL_NONE
                    )
            add_dig_points(inst.info, list(self.outputs), replace=True)
        return inst

    def heirs(self, annotations: mne.Annotations) -> list[tuple[str, ...]]:
        """Return each annotation's channels, with inputs as the outputs they enter."""
        outputs = np.array(list(self.outputs), object)
        sizes = np.abs(self.matrix)
        heirs: dict[str, list[str]] = {name: [] for name in self.removed}
        for name, column in zip(self.inputs, sizes.T, strict=True):
            heirs[name] = outputs[column > column.max() / 2].tolist()
        return [
            tuple(dict.fromkeys(heir for n in names for heir in heirs.get(n, [n])))
            for names in annotations.ch_names
        ]


def tie(annotations: mne.Annotations, channels: list[tuple[str, ...]]) -> None:
    """Set the channels of each annotation."""
    for i, names in enumerate(channels):
        annotations.ch_names[i] = names
