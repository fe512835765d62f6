"""The difference between two conditions under several references."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._messages import collected_warnings, progress
from .._typing import Array, Instance, Montage, Verbose
from ..analysis._common_electrodes import (
    electrode_keys,
    share_electrodes,
    warn_by_recording,
)
from ..analysis._prepare_signals import check_baseline, signals_of
from ..analysis._signals import (
    Signals,
    label_references,
)
from ..electrodes._cap import Cap
from ..measures._coupling import is_flat
from ..reference._labelling import default_references
from ._contrast_result import ContrastComparison, Design, Effect
from ._statistics import check_permutations, paired_test, unpaired_test


@mne.verbose
def compare_contrast(
    condition_a: Any,
    condition_b: Any,
    references: Any = None,
    *,
    baseline: Any = "rest",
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
    from joblib import Parallel, delayed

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
    warn_by_recording({"Conditions": messages + more})
    signals, schemes = [each for each, _ in prepared], prepared[0][1]
    check_baseline(schemes[baseline])
    a, b = signals[: len(first)], signals[len(first) :]
    if paired and not of_subjects:
        a, b = _same_trials(a[0], b[0])
    counts = [sum(len(each.segments) for each in group) for group in (a, b)]
    _check_counts(counts, paired)

    segments = signals[0].segments
    if tmin is None and segments.times[-1] > 0 and (tmax is None or tmax > 0):
        tmin = 0.0
    window = segments.cropped(tmin, tmax, least=1).span
    design = Design(
        segments.times, window, counts, of_subjects, paired, n_permutations, seed
    )
    jobs = (
        delayed(_effect)(_gathered(a, label), _gathered(b, label), design)
        for label in labelled
    )
    results = Parallel(n_jobs, return_as="generator", pre_dispatch="n_jobs")(jobs)
    effects = dict(
        zip(labelled, progress(results, "References", len(labelled)), strict=True)
    )
    positions = signals[0].positions
    return ContrastComparison(effects, schemes, design, shared, positions)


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


def _same_trials(a: Signals, b: Signals) -> tuple[list[Signals], list[Signals]]:
    """Keep pairs whole: a trial skipped in one condition is skipped in the other."""
    _check_counts([len(each.segments.epochs) for each in (a, b)], paired=True)
    both = np.intersect1d(a.segments.chosen, b.segments.chosen)
    first, second = (
        each.within(replace(each.segments, chosen=both)) for each in (a, b)
    )
    return [first], [second]


def _gathered(group: list[Signals], label: str) -> Array:
    return np.array([segment for signals in group for segment in signals.under(label)])


def _effect(a: Array, b: Array, design: Design) -> Effect:
    inside_a, inside_b = a[..., design.window], b[..., design.window]
    mean_a, mean_b = inside_a.mean(axis=2), inside_b.mean(axis=2)
    flat_a, flat_b = inside_a.reshape(len(a), -1), inside_b.reshape(len(b), -1)
    if design.paired:
        t, p = paired_test(flat_a - flat_b, design.n_permutations, design.seed)
        spread = (mean_a - mean_b).std(axis=0, ddof=1)
    else:
        t, p = unpaired_test(flat_a, flat_b, design.n_permutations, design.seed)
        squares = len(a) * mean_a.var(axis=0) + len(b) * mean_b.var(axis=0)
        spread = np.sqrt(squares / (len(a) + len(b) - 2))
    spread[is_flat(spread**2)] = np.nan
    size = (mean_a.mean(axis=0) - mean_b.mean(axis=0)) / spread
    shape = inside_a.shape[1:]
    return Effect(
        a.mean(axis=0), b.mean(axis=0), size, t.reshape(shape), p.reshape(shape)
    )
