"""Hold every use of MNE's private attributes.

``tests/test_mne_private.py`` fails clearly when MNE changes one of them.
"""

from collections.abc import Callable
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.linalg import block_diag

from ._global_state import suppress_info_logs
from ._typing import Array, Instance


def get_data_view(inst: Instance) -> Array:
    """Return the array that holds a loaded recording's samples, without copying it."""
    return inst._data


def mark_rereferenced(
    inst: Instance, obsolete_projs: list[int], flag: int = FIFF.FIFFV_MNE_CUSTOM_REF_ON
) -> None:
    """Flag a custom reference, and drop projectors even if they were applied."""
    info = inst.info
    freed = {n for i in obsolete_projs for n in info["projs"][i]["data"]["col_names"]}
    with info._unlock():
        info["custom_ref_applied"] = int(flag)  # See was_flagged_by_mne.
        info["projs"] = [
            proj for i, proj in enumerate(info["projs"]) if i not in obsolete_projs
        ]
    # MNE keeps the projectors' product, and Epochs apply it again on access.
    projector = getattr(inst, "_projector", None)
    if projector is None:
        return
    product = np.eye(info["nchan"])
    kept = [i for i, n in enumerate(inst.ch_names) if n not in freed]
    product[np.ix_(kept, kept)] = projector[np.ix_(kept, kept)]
    inst._projector = product if info["projs"] else None


def was_flagged_by_mne(info: mne.Info) -> bool:
    """Tell whether MNE has set a reference since the Info was read or last marked.

    MNE's re-referencing stores its named constant as the flag, whereas its readers and
    :func:`mark_rereferenced` store a plain integer.
    """
    flag = info["custom_ref_applied"]
    return bool(flag) and type(flag) is not int


def append_zero_channels(
    inst: Instance, positions: dict[str, Array], like: str
) -> None:
    """Append EEG channels of zeros to loaded data, at positions in metres.

    They take the calibration and reference electrode of the channel ``like``. MNE's
    public ways to add channels re-reference, merge the Info or activate projectors.
    """
    count = len(positions)
    row = inst.ch_names.index(like)
    model = inst.info["chs"][row]
    last = max(max(ch["logno"], ch["scanno"]) for ch in inst.info["chs"])
    channels = mne.create_info(list(positions), 1.0, "eeg")["chs"]
    for channel, position in zip(channels, positions.values(), strict=True):
        channel["loc"][:6] = [*position, *np.nan_to_num(model["loc"][3:6])]
        channel["logno"] = channel["scanno"] = channel["scanno"] + last
        channel.update({key: model[key] for key in ("cal", "range", "unit_mul")})
    zeros = np.zeros_like(inst._data[..., [0] * count, :])
    inst._data = np.concatenate([inst._data, zeros], axis=-2)
    with inst.info._unlock(update_redundant=True):
        inst.info["chs"].extend(channels)
    if isinstance(inst, mne.io.BaseRaw):
        inst._cals = np.append(inst._cals, [inst._cals[row]] * count)
        _extend_file_channels(inst, list(positions))
    elif getattr(inst, "picks", None) is not None:
        inst.picks = np.arange(inst.info["nchan"])
    if getattr(inst, "_projector", None) is not None:
        inst._projector = block_diag(inst._projector, np.eye(count))


def _extend_file_channels(raw: mne.io.BaseRaw, names: list[str]) -> None:
    """Give new channels the unit µV where MNE's EDF export looks for it."""
    if raw._orig_units:
        raw._orig_units.update(dict.fromkeys(names, "µV"))
    for i, (extras, picks) in enumerate(
        zip(raw._raw_extras, raw._read_picks, strict=True)
    ):
        first = picks.max() + 1
        if "units" in extras and "n_samps" in extras:
            first = len(extras["units"])
            extras["units"] = np.append(extras["units"], [1e-6] * len(names))
            for key in ("physical_min", "digital_min"):  # They no longer hold.
                extras.pop(key, None)
        raw._read_picks[i] = np.append(picks, first + np.arange(len(names)))


def add_dig_points(info: mne.Info, names: list[str], replace: bool = False) -> None:
    """Add the positions of the named channels to ``info["dig"]``.

    With ``replace``, they replace the existing EEG points. Without it, an Info that has
    no digitised points is left alone.
    """
    places = {ch["ch_name"]: ch["loc"][:3].copy() for ch in info["chs"]}
    new = {name: places[name] for name in names if np.isfinite(places[name]).all()}
    if not (new and (info["dig"] or replace)):
        return
    eeg = FIFF.FIFFV_POINT_EEG
    kept = [p for p in info["dig"] or [] if not (replace and p["kind"] == eeg)]
    last = max((p["ident"] for p in kept if p["kind"] == eeg), default=0)
    points = mne.channels.make_dig_montage(new, coord_frame="head").dig
    for number, point in enumerate(points, last + 1):
        point["ident"] = number
    with info._unlock():
        info["dig"] = [*kept, *points]


def get_edf_signal_scales(raw: mne.io.BaseRaw) -> list[tuple[int, float]]:
    """Return each channel's index in its EDF or BDF header, and MNE's scale for it."""
    extras = raw._raw_extras[0]
    return [
        (extras["sel"][i], float(extras["units"][i] * factor))
        for i, factor in zip(raw._read_picks[0], raw._cals, strict=True)
    ]


def scale_channels(inst: Instance, factors: Array) -> None:
    """Multiply each channel of a Raw or of loaded epochs, without loading a Raw."""
    if inst.preload:
        inst._data *= factors[:, None]
    if isinstance(inst, mne.io.BaseRaw):
        inst._cals = inst._cals * factors


def set_filter_limits(info: mne.Info, highpass: float, lowpass: float) -> None:
    """Set the frequencies in Hz between which an Info says its data were filtered."""
    with info._unlock():
        info["highpass"] = highpass
        info["lowpass"] = lowpass


def make_readable(inst: Instance) -> Instance:
    """Return the recording, or a copy, of which any part can be read on its own.

    In a copy of epochs, the pending rejections have been made.
    """
    readable = _load_indivisible_files(inst)
    if isinstance(readable, mne.BaseEpochs) and not readable._bad_dropped:
        readable = readable.copy()
        with suppress_info_logs():
            readable.drop_bad()
    return readable


def _load_indivisible_files(inst: Instance) -> Instance:
    """Return the recording, or a copy with its Raw loaded if MNE misreads its parts.

    MNE resamples each part of an EDF, BDF or GDF with mixed rates on its own, and fails
    on a part of an NEDF file that begins within a record.
    """
    raw = inst if isinstance(inst, mne.io.BaseRaw) else getattr(inst, "_raw", None)
    if inst.preload or not isinstance(raw, mne.io.BaseRaw) or raw.preload:
        return inst
    has_mixed_rates = any(
        "max_samp" in extras
        and (extras["n_samps"][extras["sel"][picks]] != extras["max_samp"]).any()
        for extras, picks in zip(raw._raw_extras, raw._read_picks, strict=True)
    )
    if has_mixed_rates:
        lengths = np.array([extras["nsamples"] for extras in raw._raw_extras])
    elif type(raw).__name__ == "RawNedf":
        lengths = raw._last_samps + 1
    else:
        return inst
    whole = raw.copy()
    loaded = raw.copy()
    whole._first_samps = 0 * lengths
    whole._last_samps = lengths - 1
    files = np.split(whole.get_data(), np.cumsum(lengths)[:-1], axis=1)
    spans = zip(files, raw._first_samps, raw._last_samps, strict=True)
    loaded._data = np.hstack([data[:, first : last + 1] for data, first, last in spans])
    loaded.preload = True
    if inst is raw:
        return loaded
    epochs = inst.copy()
    epochs._raw = loaded
    return epochs


def load_or_copy(inst: Instance, copy: bool) -> Instance:
    """Return loaded data to change: a copy if asked for, or if they were not loaded."""
    if not inst.preload:
        readable = _load_indivisible_files(inst)
        return (inst.copy() if readable is inst else readable).load_data()
    result = inst.copy() if copy else inst
    # Arrays from joblib can be read-only, and apply_function can leave integers.
    dtype = np.result_type(result._data, np.float32)
    result._data = np.require(result._data, dtype, ["WRITEABLE"])
    return result


def finish_copy_or_inplace(inst: Instance, result: Instance, copy: bool) -> Instance:
    """Return the changed copy if ``copy``, and otherwise ``inst`` with its state."""
    if copy:
        return result
    vars(inst).update(vars(result))
    return inst


class LazyRaw(mne.io.BaseRaw):
    """A Raw whose samples are ``convert(source's samples)``, computed when read."""

    def __init__(
        self,
        source: mne.io.BaseRaw,
        info: mne.Info,
        annotations: mne.Annotations,
        convert: Callable[[Array], Array],
    ) -> None:
        super().__init__(
            info,
            first_samps=[source.first_samp],
            last_samps=[source.last_samp],
            filenames=[None],
            raw_extras=[{"source": source, "convert": convert}],
            buffer_size_sec=10.0,
            dtype=source.get_data(stop=1).dtype,
        )
        if annotations.orig_time is None:  # MNE then counts from the first sample.
            annotations.onset -= source.first_time
        self.set_annotations(annotations, on_missing="ignore")

    def _read_segment_file(
        self, data: Array, idx: Any, fi: int, start: int, stop: int, *scaling: Any
    ) -> None:
        """Fill ``data`` with converted samples. MNE calls this to read any Raw."""
        source, convert = (self._raw_extras[fi][key] for key in ("source", "convert"))
        first = source.first_samp
        data[:] = convert(source.get_data(start=start - first, stop=stop - first))[idx]


def get_event_rate(epochs: mne.BaseEpochs) -> float:
    """Return the sampling rate of the epochs' events, which resampling leaves alone."""
    return float(np.squeeze(epochs._raw_sfreq))  # read_epochs leaves an array here.
