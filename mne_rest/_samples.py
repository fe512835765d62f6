"""Read the samples of a recording in parts, and tell which file they come from."""

from collections.abc import Iterator
from pathlib import Path

import mne

from ._global_state import silence_mne, suppress_info_logs
from ._typing import Array, Instance

_SIMULATED = "mne_rest simulation"


def get_source_path(inst: Instance) -> Path:
    """Return the file that a recording came from, or an empty path."""
    files = getattr(inst, "filenames", None) or [getattr(inst, "filename", None)]
    return Path(files[0] if isinstance(files[0], str | Path) else "")


def get_first_samples(inst: Instance) -> Array:
    """Return a little of the data, of shape (n_channels, n_times)."""
    if isinstance(inst, mne.Evoked):
        return inst.data
    with silence_mne():
        if isinstance(inst, mne.io.BaseRaw):
            return inst.get_data(stop=min(inst.n_times, 100))
        return inst[0].get_data()[0]


def iter_blocks(
    inst: Instance, size: int, picks: list[str] | None = None, bad: str | None = None
) -> Iterator[Array]:
    """Yield each epoch, or ``size`` samples of a Raw at a time, as (n_picks, n_times).

    ``bad`` is MNE's ``reject_by_annotation``.
    """
    if isinstance(inst, mne.Evoked):
        yield inst.get_data(picks or inst.ch_names)
        return
    is_epochs = isinstance(inst, mne.BaseEpochs)
    for i in range(len(inst.events)) if is_epochs else range(0, inst.n_times, size):
        with suppress_info_logs():
            if is_epochs:
                block = inst.get_data(picks, [i])[0]
            else:
                block = inst.get_data(picks, i, min(i + size, inst.n_times), bad)
        yield block


def mark_simulated(info: mne.Info) -> None:
    """Note in an Info that its data are simulated, where a FIF file keeps it."""
    info["device_info"] = {"type": _SIMULATED}


def is_simulated(info: mne.Info) -> bool:
    """Tell whether an Info's data were simulated by this package."""
    return (info["device_info"] or {}).get("type") == _SIMULATED
