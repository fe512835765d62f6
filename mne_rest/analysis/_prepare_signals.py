"""From a recording and its references to the signals that are analysed."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._messages import listed
from .._mne_private import readable_in_parts
from .._typing import Instance
from ..electrodes._cap import Cap
from ..reference._bookkeeping import check_projectors, check_rereferenceable
from ..reference._schemes import Scheme, resolve
from ._segments import Segments, as_epochs, cut, without_gaps
from ._signals import Signals, channels_needed, electrodes_of, stack


def signals_of(
    inst: Instance,
    cap: Cap,
    references: dict[str, Any],
    duration: float | None = None,
    *,
    limits: tuple[float | None, float | None] = (None, None),
    truth: Instance | None = None,
    learn: bool = True,
) -> tuple[Signals, dict[str, Scheme]]:
    """Choose the channels and segments, and resolve the references on them.

    ``limits`` crop epochs, and ``learn`` lets references adapt to this recording.
    """
    check_rereferenceable(inst)
    inst = readable_in_parts(inst)
    check_projectors(inst.info, cap.scalp)
    if limits != (None, None) and isinstance(inst, mne.io.BaseRaw):
        raise ValueError(
            "tmin and tmax crop epochs. For Raw, pass raw.copy().crop(...)."
        )
    names, positions = electrodes_of(cap)
    data = inst if learn else None
    schemes = {label: resolve(each, cap, data) for label, each in references.items()}
    rests = [scheme.rest for scheme in schemes.values() if scheme.rest]
    if rests:  # The one that suffers most speaks for all.
        min(rests, key=lambda rest: rest.prior == "robust")._warn_of_faults([inst])
    segments = cut(inst, channels_needed(names, schemes), duration).cropped(*limits)
    known = None
    if truth is not None:
        known = without_gaps(
            _truth_segments(readable_in_parts(truth), inst, segments, names)
        )
        segments = replace(segments, chosen=known.chosen)
    return replace(stack(segments, names, schemes, known), positions=positions), schemes


def check_baseline(scheme: Scheme | None) -> None:
    """Refuse a baseline that other references cannot be compared with."""
    if scheme and scheme.kind == "bipolar":
        raise ValueError("Bipolar pairs are not electrodes. Choose another baseline.")


def matches_baseline(kind: str, baseline_kind: str) -> bool:
    """Tell whether a kind of reference has the baseline's electrodes and unit."""
    same_unit = (kind == "laplacian") == (baseline_kind == "laplacian")
    return same_unit and kind != "bipolar"


def _truth_segments(
    truth: Instance, inst: Instance, segments: Segments, names: list[str]
) -> Segments:
    same_kind = isinstance(truth, mne.io.BaseRaw) == isinstance(inst, mne.io.BaseRaw)
    if missing := [name for name in names if name not in truth.ch_names]:
        raise ValueError(f"The truth has no channel {listed(missing)}.")
    if same_kind and np.array_equal(truth.times, inst.times):
        if segments.first_sample is None:
            epochs = as_epochs(truth)
            matches = np.array_equal(epochs.selection, segments.epochs.selection)
        else:  # The recording's annotations decide which segments are used.
            events = segments.epochs.events.copy()
            events[:, 0] += truth.first_samp - segments.first_sample
            options = {"baseline": None, "proj": False, "reject_by_annotation": False}
            with mne.use_log_level("error"):
                times = {"tmin": 0, "tmax": segments.epochs.tmax}
                epochs = mne.Epochs(truth, events, **times, **options).drop_bad()
            matches = True
        if matches:
            return replace(segments, epochs=epochs, ch_names=names)
    raise ValueError(
        "The truth must be the same recording at infinity: of the same kind, with the "
        "same times, and the same epochs dropped."
    )
