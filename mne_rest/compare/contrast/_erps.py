"""Test the difference between two ERPs under each reference, and without any."""

from dataclasses import dataclass, replace

import mne
import numpy as np

from ..._parallel import run_in_parallel
from ..._typing import Array
from ...analysis._config import AnalysisConfig
from ...analysis._segment_checks import find_flat_electrodes, warn_if_overlapping
from ...analysis._signals import Signals
from ...measures._coupling import find_flat
from ...reference._info import record_reference
from ...reference.schemes._scheme import Scheme
from .._shared_electrodes import warn_if_flat_in_some, warn_if_rest_differs
from .._statistics import (
    ContrastDesign,
    compute_pooled_sd,
    compute_simultaneous_intervals,
    compute_standard_error,
    run_global_test,
    run_permutation_test,
    run_t_test,
)
from ._conditions import Conditions, make_design, read_subject
from ._erp_result import ErpContrast, ErpEffect
from ._overall import INTERACTION


@dataclass(frozen=True)
class Trials:
    """Each condition's trials or subjects, the references, and the tested samples."""

    signals: list[list[Signals]]
    schemes: dict[str, Scheme]
    window: slice

    @property
    def counts(self) -> list[int]:
        """The number of observations in each condition."""
        return [sum(len(each.segments) for each in own) for own in self.signals]

    def read_window(self, matrices: list[Array]) -> tuple[Array, Array]:
        """Return each condition's observations, as (n_observations, n_values).

        The values are a recording's matrix times its stack of signals, in the window.
        """
        every = self.signals[0] + self.signals[1]
        blocks = [
            matrix @ block.data[..., self.window]
            for signals, matrix in zip(every, matrices, strict=True)
            for block in signals.iter_blocks()
        ]
        values = np.concatenate(blocks).reshape(sum(self.counts), -1)
        return values[: self.counts[0]], values[self.counts[0] :]


def contrast_erps(
    conditions: Conditions,
    config: AnalysisConfig,
    n_permutations: int,
    seed: int,
    n_jobs: int | None,
) -> ErpContrast:
    """Test the difference between two conditions' trials or subjects' averages."""
    trials = _read_trials(conditions, config)
    design = make_design(conditions, trials.counts, n_permutations, seed)
    every = trials.signals[0] + trials.signals[1]
    fields = trials.read_window([_make_average_matrix(each) for each in every])
    global_p = run_global_test(*fields, design)
    rounding = 1e-10 * max(np.abs(each).max() for each in fields)
    del fields
    names = conditions.shared.rename(every[0].electrodes)
    jobs = [(trials, label, names, design, rounding) for label in trials.schemes]
    outputs = run_in_parallel(_test_reference, jobs, n_jobs, "References")
    effects = dict(zip(trials.schemes, outputs, strict=True))
    for label, interaction in _test_interactions(trials, effects, design).items():
        effects[label].interaction.update(interaction)
    return ErpContrast(conditions, design, effects, every, global_p)


def _make_average_matrix(signals: Signals) -> Array:
    """Return the matrix from a stack to all good electrodes, against their average."""
    width = next(iter(signals.matrices.values())).matrix.shape[1]
    electrodes = np.eye(signals.n_good, width)
    return electrodes - electrodes.mean(axis=0)


def _read_trials(conditions: Conditions, config: AnalysisConfig) -> Trials:
    """Return the usable trials of both conditions. The window starts at 0 s."""
    times = conditions.headers[0].times
    for inst in conditions.headers:
        own = inst.times
        if len(own) != len(times) or not np.allclose(own, times, atol=1e-6):
            raise ValueError(
                "The conditions' times differ. Resample and crop them alike."
            )
    groups: list[list[Signals]] = [[], []]
    uncropped = replace(config, time_range=(None, None))
    references = {}
    flat = {}
    for subject in conditions.subjects:
        signals, schemes = read_subject(
            subject,
            uncropped,
            conditions.pairs_trials,
            allow_single_pick=True,
            preload=True,
        )
        references[subject[0].name] = schemes
        for recording, each in zip(subject, signals, strict=True):
            groups[recording.condition].append(each)
            flat[recording.name] = find_flat_electrodes(each)
    warn_if_flat_in_some(flat)
    warn_if_rest_differs(references)
    tmin, tmax = config.time_range
    if tmin is None and times[-1] > 0 and (tmax is None or tmax > 0):
        tmin = 0.0
    for group in groups:
        window = group[0].segments.crop(tmin, tmax, least=1)
        warn_if_overlapping(window)
    return Trials(groups, schemes, window.span)


def _test_reference(
    trials: Trials,
    label: str,
    names: list[str],
    design: ContrastDesign,
    rounding: float,
) -> ErpEffect:
    """Test every electrode at every time in the window, and its mean amplitude.

    An electrode whose signal never exceeds ``rounding``, in volts, is left untested.
    """
    a, b = (
        np.array([x for each in group for x in each.iter_segments(label)])
        for group in trials.signals
    )
    scheme = trials.schemes[label]
    difference = a.mean(axis=0) - b.mean(axis=0)
    evoked = _make_evoked(difference, trials.signals[0][0], label, scheme, names)
    evoked.comment = f"{design.difference_name}, {label}"
    evoked.nave = 1 / (1 / len(a) + 1 / len(b))
    a, b = a[..., trials.window], b[..., trials.window]
    is_live = np.maximum(*(np.abs(x).max(axis=(0, 2)) for x in (a, b))) > rounding
    t, p = np.full((2, *a.shape[1:]), np.nan)
    if is_live.any():
        t[is_live], p[is_live] = run_permutation_test(
            a[:, is_live], b[:, is_live], design
        )
    amplitudes = _test_amplitudes(a.mean(axis=2), b.mean(axis=2), is_live, design)
    return ErpEffect(
        evoked, scheme.kind, scheme.description, trials.window, amplitudes, t, p
    )


def _test_amplitudes(
    a: Array, b: Array, is_live: Array, design: ContrastDesign
) -> dict[str, Array]:
    """Test the mean amplitudes, (n_observations, n_channels), of the live channels."""
    difference = a.mean(axis=0) - b.mean(axis=0)
    spread = compute_pooled_sd(a, b, design.paired)
    tested = is_live & ~find_flat(spread**2)
    p, margins = np.full((2, len(difference)), np.nan)
    own = a[:, tested], b[:, tested]
    if tested.sum() > 1 and design.can_be_significant:
        _, p[tested], margins[tested] = compute_simultaneous_intervals(*own, design)
    elif tested.any():  # One test needs no permutations, and few give no interval.
        error = compute_standard_error(*own, design.paired)
        p[tested], margins[tested] = run_t_test(
            difference[tested], *error, tested.sum()
        )
    return {
        "amplitude_a": a.mean(axis=0),
        "amplitude_b": b.mean(axis=0),
        "amplitude": difference,
        "amplitude_low": difference - margins,
        "amplitude_high": difference + margins,
        "amplitude_p": p,
        "effect_size": difference / np.where(tested, spread, np.nan),
    }


def _make_evoked(
    data: Array, signals: Signals, label: str, scheme: Scheme, names: list[str]
) -> mne.Evoked:
    """Return a difference wave as an Evoked, with its positions and reference."""
    is_pairs = not scheme.kind.keeps_electrodes
    kind = "eeg" if scheme.kind.is_in_volts else "csd"
    names = signals.ch_names[label] if is_pairs else names
    info = mne.create_info(names, signals.segments.sfreq, kind)
    if signals.positions is not None and not is_pairs:
        for channel, position in zip(info["chs"], signals.positions, strict=True):
            channel["loc"][:6] = [*position, 0, 0, 0]
    evoked = mne.EvokedArray(data, info).shift_time(signals.segments.times[0], False)
    if scheme.kind.changes_data:
        record_reference(evoked, scheme.description)
    return evoked


def _test_interactions(
    trials: Trials, effects: dict[str, ErpEffect], design: ContrastDesign
) -> dict[str, dict[str, float]]:
    """Test whether A minus B differs between each reference and the baseline.

    All times, electrodes and references are corrected for together. Each reference in
    the baseline's unit gets the numbers at its own largest |t|.
    """
    baseline, *others = trials.schemes
    base = effects[baseline]
    labels = [
        label
        for label in others
        if effects[label].is_tested and effects[label].kind.has_signals_like(base.kind)
    ]
    if not (labels and base.is_tested):
        return {}
    parts = [_subtract_baseline(trials, label, baseline) for label in labels]
    a, b = (np.hstack(each) for each in zip(*parts, strict=True))
    t, p, margins = compute_simultaneous_intervals(a, b, design)
    values = a.mean(axis=0) - b.mean(axis=0)
    interactions = {}
    first = 0
    for label, (part, _) in zip(labels, parts, strict=True):
        i = first + np.abs(t[first : first + part.shape[1]]).argmax()
        numbers = (values[i], values[i] - margins[i], values[i] + margins[i], p[i])
        interactions[label] = dict(zip(INTERACTION, numbers, strict=True))
        first += part.shape[1]
    return interactions


def _subtract_baseline(
    trials: Trials, label: str, baseline: str
) -> tuple[Array, Array]:
    """Return each condition's signals under a reference, minus the baseline's."""
    every = trials.signals[0] + trials.signals[1]
    changes = [x.matrices[label].matrix - x.matrices[baseline].matrix for x in every]
    # Most references differ by one signal, which is the same at every electrode.
    if all(np.ptp(change, axis=0).max() < 1e-12 for change in changes):
        changes = [change[:1] for change in changes]
    return trials.read_window([change.round(12) for change in changes])
