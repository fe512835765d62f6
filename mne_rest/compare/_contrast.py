"""The difference between two conditions under several references."""

from typing import Any

import mne
import numpy as np

from .._messages import collected_warnings, warn
from .._typing import Instance, Montage, Reference, References, Verbose
from ..analysis._common_electrodes import (
    electrode_keys,
    share_electrodes,
    warn_by_recording,
)
from ..analysis._plan import label_references
from ..analysis._prepare_signals import check_baseline, signals_of
from ..analysis._signals import (
    Signals,
)
from ..electrodes._cap import Cap
from ..reference._labelling import default_references
from ..report._facts import Design, Setting
from ._contrast_result import ContrastComparison
from ._parallel import in_parallel
from ._statistics import check_permutations, warn_of_least_p
from ._waves import wave_of


@mne.verbose
def compare_contrast(
    condition_a: Any,
    condition_b: Any,
    references: References | None = None,
    *,
    baseline: Reference = "rest",
    paired: bool | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    montage: Montage = "auto",
    n_permutations: int = 1000,
    seed: int = 0,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> ContrastComparison:
    """Show how an ERP effect, A minus B, depends on the reference.

    Parameters
    ----------
    condition_a, condition_b : mne.Epochs | list of mne.Evoked
        One subject's trials, or one Evoked per subject. They are not changed, and are
        reduced to the electrodes that are good in all.
    references : list | dict | None
        As in :func:`compare_references`, but none that adapts to the data, since both
        conditions need the same one.
    baseline : str
        The label or reference that the others are compared with.
    paired : bool | None
        Whether the observations match one to one. By default lists of Evoked do, and
        Epochs do not.
    tmin, tmax : float | None
        The window for amplitudes, peaks and tests, by default from 0 s to the end.
    montage : str | mne.channels.DigMontage
        Where the electrodes are, as in :func:`set_rest_reference`.
    n_permutations : int
        For the tests, which are corrected over electrodes and times by the largest t.
    seed : int
        Seeds the permutations, which are the same under every reference.
    n_jobs : int | None
        The number of references tested at once, through joblib.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    comparison : ContrastComparison
        The effect under each reference.
    """
    check_permutations(n_permutations, seed)
    first, second = _observations(condition_a), _observations(condition_b)
    insts = first + second
    of_subjects = isinstance(insts[0], mne.Evoked)
    paired = of_subjects if paired is None else paired
    _check_alike(insts)
    if isinstance(baseline, Instance):
        raise TypeError("A contrast has no single truth. Name a reference as baseline.")

    with collected_warnings() as messages:
        caps = [Cap(inst.info, montage) for inst in insts]
        for cap in caps:
            electrode_keys(cap)
    shared = share_electrodes(caps)
    with collected_warnings() as more:
        if references is None:
            references = default_references(shared.caps)
        labelled, baseline = label_references(references, baseline)
        prepared = [
            signals_of(*each, labelled, learn=False)
            for each in zip(insts, shared.caps, strict=True)
        ]
        signals, schemes = [each.usable() for each, _ in prepared], prepared[0][1]
    warn_by_recording({"Conditions": messages + more})
    check_baseline(schemes[baseline])
    if paired and not of_subjects:
        signals = _same_trials(insts, signals)
    groups = [signals[: len(first)], signals[len(first) :]]
    counts = [sum(len(each.segments) for each in group) for group in groups]
    _check_counts(counts, paired)
    warn_of_least_p(counts, paired, n_permutations)

    segments = signals[0].segments
    if tmin is None and segments.times[-1] > 0 and (tmax is None or tmax > 0):
        tmin = 0.0
    window = segments.cropped(tmin, tmax, least=1).span
    design = Design(counts, of_subjects, paired, n_permutations, seed)
    jobs = [(groups, *each, shared.names, window, design) for each in schemes.items()]
    waves = dict(
        zip(schemes, in_parallel(wave_of, jobs, n_jobs, "References"), strict=True)
    )
    summaries = {label: scheme.summary for label, scheme in schemes.items()}
    setting = Setting(
        summaries, False, shared.names, shared.left_out, shared.caps[0].assumptions
    )
    return ContrastComparison(waves, setting, design, signals[0].positions)


def _observations(condition: Any) -> list[Instance]:
    if isinstance(condition, mne.BaseEpochs):
        return [condition]
    is_list = isinstance(condition, list | tuple) and len(condition)
    if not (is_list and all(isinstance(each, mne.Evoked) for each in condition)):
        raise TypeError(
            "A condition is one subject's Epochs, or a list with an Evoked per subject."
        )
    return list(condition)


def _check_alike(insts: list[Instance]) -> None:
    if len({isinstance(inst, mne.Evoked) for inst in insts}) > 1:
        raise TypeError("Both conditions must be Epochs, or both lists of Evoked.")
    times = insts[0].times
    for inst in insts:
        if len(inst.times) != len(times) or not np.allclose(
            inst.times, times, atol=1e-6
        ):
            raise ValueError(
                "The conditions' times differ. Resample and crop them alike."
            )


def _check_counts(counts: list[int], paired: bool) -> None:
    if min(counts) < 2:
        raise ValueError("Each condition needs at least two trials or subjects.")
    if paired and counts[0] != counts[1]:
        raise ValueError(
            f"Paired conditions must be equally long, not {counts[0]} and {counts[1]}. "
            "For independent groups pass paired=False."
        )


def _same_trials(insts: list[Instance], signals: list[Signals]) -> list[Signals]:
    """Keep pairs whole: a trial lost in one condition is skipped in the other."""
    _check_counts([len(inst.events) for inst in insts], paired=True)
    a, b = insts
    rejected = any(set(log) - {"IGNORED"} for inst in insts for log in inst.drop_log)
    if rejected and not np.array_equal(a.selection, b.selection):
        warn(
            "Trials have been dropped before, and the rest are paired in their order. "
            "That is right only if both conditions have lost the same pairs."
        )
    # Pending rejections have now been made, which shifts the numbers of later trials.
    places = [
        np.flatnonzero(np.isin(inst.selection, each.segments.source.selection))[
            each.segments.chosen
        ]
        for inst, each in zip(insts, signals, strict=True)
    ]
    return [
        each.only(each.segments.chosen[np.isin(own, other)])
        for each, own, other in zip(signals, places, places[::-1], strict=True)
    ]
