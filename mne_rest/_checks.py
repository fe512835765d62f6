"""Check the arguments that several public functions share."""

from collections import Counter
from numbers import Real
from os import PathLike
from typing import Any, TypeGuard

import mne
import numpy as np

from ._messages import format_names


def check_instance(inst: Any) -> None:
    """Raise a TypeError unless the argument is Raw, Epochs or Evoked."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked):
        hint = " Pass its items one by one." if isinstance(inst, list) else ""
        if isinstance(inst, str | PathLike):
            hint = " Read the file first, for example with mne.io.read_raw."
        raise TypeError(
            f"Expected Raw, Epochs or Evoked, not {type(inst).__name__}.{hint}"
        )


def get_info(source: Any) -> mne.Info:
    """Return the Info of a recording, or the argument itself if it is an Info."""
    info = getattr(source, "info", source)
    if not isinstance(info, mne.Info):
        raise TypeError(
            f"info must be an mne.Info, such as raw.info, not {type(source).__name__}."
        )
    return info


def is_number(value: Any) -> TypeGuard[float]:
    """Tell whether a value is a finite real number, and not a boolean."""
    real = isinstance(value, Real) and not isinstance(value, bool)
    return real and bool(np.isfinite(value))


def check_names(names: Any) -> list[str]:
    """Return channel names as a list of distinct strings."""
    if isinstance(names, str) or not all(isinstance(name, str) for name in names):
        raise TypeError("ch_names must be a list of channel names.")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(
            f"ch_names repeats {format_names(repeated)}. Name each channel once."
        )
    return [str(name) for name in names]
