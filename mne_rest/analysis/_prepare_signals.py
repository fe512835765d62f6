"""From a recording and its references to the signals that are analysed."""

from dataclasses import replace

import mne
import numpy as np

from .._messages import format_names
from .._mne_private import load_if_mixed_rates
from .._typing import Array, Instance, Reference
from ..electrodes._cap import Cap
from ..reference._bookkeeping import check_projectors, check_rereferenceable
from ..reference._schemes import Scheme, resolve
from ..reference._subtract import rows_of
from ._segments import Segments, cut
from ._signals import Signals, stack


def signals_of(
    inst: Instance,
    cap: Cap,
    references: dict[str, Reference],
    duration: float | None = None,
    limits: tuple[float | None, float | None] = (None, None),
    truth: Instance | None = None,
    *,
    picks: list[str] | None = None,
    reject: float | None = None,
    learn_from: list[Instance] | None = None,
) -> tuple[Signals, dict[str, Scheme]]:
    """Choose the channels and segments, and resolve the references on them.

    ``limits`` crop epochs, and references adapt to ``learn_from``, by default ``inst``.
    """
    check_rereferenceable(inst)
    check_projectors(inst.info, cap.scalp)
    if limits != (None, None) and isinstance(inst, mne.io.BaseRaw):
        raise ValueError(
            "tmin and tmax crop epochs. For Raw, pass raw.copy().crop(...)."
        )
    inst = load_if_mixed_rates(inst)
    good, positions = electrodes_of(cap)
    names = good if picks is None else _picked(picks, cap, good)
    positions = None if positions is None else positions[rows_of(good, names)]
    data = learn_from or [inst]
    schemes = {label: resolve(each, cap, data) for label, each in references.items()}
    if rests := [scheme.rest for scheme in schemes.values() if scheme.rest]:
        # The one that suffers most speaks for all.
        min(rests, key=lambda rest: rest.prior == "robust")._warn_of_faults([inst])
    # References may use other channels too, such as EXG1.
    used = [name for scheme in schemes.values() for name in scheme.used]
    segments = cut(inst, list(dict.fromkeys(names + good + used)), duration).cropped(
        *limits
    )
    known = None if truth is None else _truth_segments(truth, segments, names, duration)
    return stack(segments, names, positions, schemes, known, len(good), reject), schemes


def _picked(picks: list[str], cap: Cap, good: list[str]) -> list[str]:
    if isinstance(picks, str) or not all(isinstance(name, str) for name in picks):
        raise TypeError("picks must be a list of electrodes' names.")
    found = {name: cap.find(name) for name in picks}
    if missing := [name for name, channel in found.items() if channel not in good]:
        raise ValueError(
            f"picks names {format_names(missing)}, which is no good scalp electrode "
            "here."
        )
    if len(names := list(dict.fromkeys(map(str, found.values())))) < 2:
        raise ValueError("picks must name at least two electrodes.")
    return names


def filter_notes(inst: Instance) -> list[str]:
    """Say so if nothing shows that drifts were removed."""
    text = (
        "The data show no high-pass filter. If there was none, drifts enter broadband "
        "results, and can leak into low bands."
    )
    return [text] * (inst.info["highpass"] < 0.05)


def check_baseline(scheme: Scheme | None) -> None:
    """Refuse a baseline that other references cannot be compared with."""
    if scheme and scheme.kind == "bipolar":
        raise ValueError("Bipolar pairs are not electrodes. Choose another baseline.")


def _truth_segments(
    truth: Instance, segments: Segments, names: list[str], duration: float | None
) -> Segments:
    inst = segments.source
    if missing := [name for name in names if name not in truth.ch_names]:
        raise ValueError(f"The truth has no channel {format_names(missing)}.")
    same_kind = isinstance(truth, mne.io.BaseRaw) == segments.continuous
    if same_kind and np.array_equal(truth.times, inst.times):
        known = cut(truth, names, duration)
        ours = getattr(known.source, "selection", [0])
        theirs = getattr(inst, "selection", [0])
        if np.array_equal(
            ours, theirs
        ):  # The recording's annotations decide what is used.
            return replace(known, chosen=segments.chosen, span=segments.span)
    raise ValueError(
        "The truth must be the same recording at infinity: of the same kind, with the "
        "same times, and the same epochs dropped."
    )


def electrodes_of(cap: Cap) -> tuple[list[str], Array | None]:
    """Return the good scalp channels to analyse, and their places if known."""
    try:
        electrodes = cap.electrodes
    except ValueError:  # A scheme that needs positions raises this again.
        cap.warn_unused_channels(cap.identified)
        return cap.drop_bads(cap.identified), None
    return cap.drop_bads(electrodes.names), electrodes.normalized[electrodes.good]


def left_out(cap: Cap, analysed: list[str]) -> dict[str, str]:
    """Say why each other channel typed EEG is not analysed."""
    reasons = dict(cap.roles.other)
    good = electrodes_of(cap)[0]
    for name in cap.scalp:
        if name not in analysed:
            reason = "not picked" if name in good else "unknown place"
            reasons[name] = reason if cap.drop_bads([name]) else "marked as bad"
    return reasons
