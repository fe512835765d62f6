"""Replace channels by combinations of them: electrodes by pairs, or the reverse."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.io.constants import FIFF

from .._mne_private import (
    LazyRaw,
    add_dig_points,
    append_zero_channels,
    get_data_view,
    make_readable,
)
from .._typing import Array, Instance
from ..electrodes._name_matching import find_indices
from ._info import make_one_sample_raw, record_reference
from ._inplace import check_finite
from ._record import ReferenceDescription


@dataclass(frozen=True)
class ChannelTransform:
    """The replacement of channels by ``outputs = matrix @ inputs``.

    In the result the outputs come first, and then the channels that were not removed.
    """

    inputs: list[str]
    outputs: dict[str, Array]  # with their positions
    matrix: Array
    removed: list[str]
    description: ReferenceDescription
    outputs_are_electrodes: bool = False  # whether the outputs are, and not pairs
    retyped: tuple[str, ...] = ()  # kept channels that must no longer count as EEG

    def convert(self, data: Array, ch_names: list[str]) -> Array:
        """Return the outputs of data that have shape (..., n_channels, n_times)."""
        rows = find_indices(ch_names, self.inputs)
        check_finite(data, rows, self.inputs)
        return self.matrix @ data[..., rows, :]

    def list_kept(self, ch_names: list[str]) -> list[str]:
        """Return those of the channels that are not removed."""
        return [name for name in ch_names if name not in self.removed]

    def apply(self, inst: Instance) -> Instance:
        """Replace the channels of loaded data in place, and return the data."""
        samples = self.convert(get_data_view(inst), inst.ch_names)
        kept = self.list_kept(inst.ch_names)
        record_reference(inst, self.description, common=False)
        # An output may have an input's name, so the new channels get theirs last.
        interim = {f"\0{i}": name for i, name in enumerate(self.outputs)}
        places = dict(zip(interim, self.outputs.values(), strict=True))
        append_zero_channels(inst, places, like=self.inputs[0])
        get_data_view(inst)[..., -len(interim) :, :] = samples
        annotations = getattr(inst, "annotations", None) or mne.Annotations([], [], [])
        mapped = self.map_annotation_channels(annotations)
        set_annotation_channels(
            annotations, [()] * len(mapped)
        )  # MNE would drop them with their channels.
        inst.pick([*interim, *kept]).rename_channels(interim)
        if mapped:
            set_annotation_channels(inst.annotations, mapped)
        if self.outputs_are_electrodes:
            for channel in inst.info["chs"]:
                if channel["ch_name"] in self.outputs:
                    channel["loc"][3:6] = 0  # against infinity, and no electrode
                elif channel["ch_name"] in self.retyped:
                    channel.update(
                        kind=FIFF.FIFFV_MISC_CH, coil_type=FIFF.FIFFV_COIL_NONE
                    )
            add_dig_points(inst.info, list(self.outputs), replace=True)
        return inst

    def map_annotation_channels(
        self, annotations: mne.Annotations
    ) -> list[tuple[str, ...]]:
        """Return each annotation's channels, with the inputs replaced by outputs."""
        outputs = np.array(list(self.outputs), object)
        sizes = np.abs(self.matrix)
        mapped: dict[str, list[str]] = {name: [] for name in self.removed}
        for name, column in zip(self.inputs, sizes.T, strict=True):
            mapped[name] = outputs[column > column.max() / 2].tolist()
        return [
            tuple(dict.fromkeys(new for n in names for new in mapped.get(n, [n])))
            for names in annotations.ch_names
        ]

    def stream(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Return what :meth:`apply` would, as a Raw that is computed when read."""
        raw = make_readable(raw)
        names = list(raw.ch_names)
        kept = find_indices(names, self.list_kept(names))
        annotations = raw.annotations.copy()
        set_annotation_channels(annotations, self.map_annotation_channels(annotations))
        info = self.apply(make_one_sample_raw(raw.info)).info
        return LazyRaw(
            raw,
            info,
            annotations,
            lambda data: np.vstack([self.convert(data, names), data[kept]]),
        )


def set_annotation_channels(
    annotations: mne.Annotations, channels: list[tuple[str, ...]]
) -> None:
    """Set the channels of each annotation."""
    for i, names in enumerate(channels):
        annotations.ch_names[i] = names
