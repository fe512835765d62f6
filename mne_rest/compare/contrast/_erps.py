"""Test the difference between two ERPs under each reference, and tabulate it."""

from dataclasses import dataclass, field, replace
from itertools import compress

import mne
import numpy as np
import pandas as pd

from ... import measures
from ..._messages import format_names
from ..._parallel import run_in_parallel
from ..._typing import Array
from ...analysis._config import AnalysisConfig
from ...analysis._segment_checks import find_flat_electrodes, warn_if_overlapping
from ...analysis._signals import Signals
from ...measures._coupling import find_flat
from ...reference._info import record_reference
from ...reference.schemes._scheme import Scheme, SchemeKind
from ...report._summaries import ContrastDesign
from .._metrics import TableValues, add_keys
from .._shared_electrodes import warn_if_flat_in_some, warn_if_rest_differs
from .._statistics import (
    ALPHA,
    compute_pooled_sd,
    compute_simultaneous_intervals,
    run_permutation_test,
)
from .._tables import make_data_frame
from ._conditions import Conditions, read_subject
from ._outcome import choose_outcome
from ._overall import INTERACTION


@dataclass(frozen=True)
class ErpEffect:
    """One reference's difference wave, and its tests within the window.

    ``a`` and ``b`` are the conditions' mean amplitudes in volts and ``cohens_d`` is
    Cohen's d, per channel. ``t`` and ``p`` have shape (n_channels, n_window_times).
    """

    difference: mne.Evoked
    kind: SchemeKind
    window: slice
    a: Array
    b: Array
    cohens_d: Array
    t: Array
    p: Array
    interaction: dict[str, float] = field(default_factory=dict)  # with the baseline

    @property
    def in_window(self) -> Array:
        """The difference wave within the window, in volts."""
        return self.difference.data[:, self.window]


def _test_reference(
    groups: list[list[Signals]],
    label: str,
    scheme: Scheme,
    names: list[str],
    window: slice,
    design: ContrastDesign,
) -> ErpEffect:
    """Test two groups of observations at every electrode and time in the window."""
    a = np.array([x for each in groups[0] for x in each.iter_segments(label)])
    b = np.array([x for each in groups[1] for x in each.iter_segments(label)])
    inside_a = a[..., window]
    inside_b = b[..., window]
    mean_a = inside_a.mean(axis=2)
    mean_b = inside_b.mean(axis=2)
    t, p = run_permutation_test(inside_a, inside_b, design)
    spread = compute_pooled_sd(mean_a, mean_b, design.paired)
    spread[find_flat(spread**2)] = np.nan
    mean_a = mean_a.mean(axis=0)
    mean_b = mean_b.mean(axis=0)
    evoked = _make_evoked(
        a.mean(axis=0) - b.mean(axis=0),
        groups[0][0],
        scheme,
        names,
        groups[0][0].ch_names[label],
    )
    evoked.comment = f"{design.difference_name}, {label}"
    evoked.nave = 1 / (1 / len(a) + 1 / len(b))
    return ErpEffect(
        evoked, scheme.kind, window, mean_a, mean_b, (mean_a - mean_b) / spread, t, p
    )


def _make_evoked(
    data: Array, signals: Signals, scheme: Scheme, names: list[str], pairs: list[str]
) -> mne.Evoked:
    """Return a difference wave as an Evoked, with its positions and reference."""
    is_pairs = not scheme.kind.keeps_electrodes
    kind = "eeg" if scheme.kind.is_in_volts else "csd"
    info = mne.create_info(pairs if is_pairs else names, signals.segments.sfreq, kind)
    if signals.positions is not None and not is_pairs:
        for channel, position in zip(info["chs"], signals.positions, strict=True):
            channel["loc"][:6] = [*position, 0, 0, 0]
    evoked = mne.EvokedArray(data, info).shift_time(signals.segments.times[0], False)
    if scheme.kind.changes_data:
        record_reference(evoked, scheme.description)
    return evoked


def _compute_by_channel(wave: ErpEffect, base: ErpEffect) -> dict[str, Array]:
    """Return each channel's numbers, and how they differ from the baseline's."""
    latency = wave.difference.times[wave.window][np.abs(wave.in_window).argmax(axis=1)]
    is_significant = wave.p.min(axis=1) < ALPHA
    numbers = {
        "amplitude_a": wave.a,
        "amplitude_b": wave.b,
        "amplitude": wave.a - wave.b,
        "peak_latency": np.where(np.isnan(wave.cohens_d), np.nan, latency),
        "effect_size": wave.cohens_d,
        "p": wave.p.min(axis=1),
        "significant": is_significant,
    }
    if wave is not base and wave.kind.keeps_electrodes:
        live = np.isfinite(
            wave.cohens_d + base.cohens_d
        )  # A reference electrode is flat.
        is_significant_in_base = base.p.min(axis=1) < ALPHA
        numbers["significance_changed"] = (
            is_significant != is_significant_in_base
        ) & live
        # The sign of what is noise under both references is no finding.
        numbers["polarity_changed"] = (wave.cohens_d * base.cohens_d < 0) & (
            is_significant | is_significant_in_base
        )
    return numbers


def tabulate_erps(waves: dict[str, ErpEffect], by: str) -> pd.DataFrame:
    """Return a contrast's table by "reference", "effect", "channel" or "time"."""
    if by not in (known := ("reference", "effect", "channel", "time")):
        raise ValueError(f"by must be one of {format_names(known)}, not {by!r}.")
    if by == "effect":
        return _tabulate_effects(waves)
    base = next(iter(waves.values()))
    values: TableValues = {}
    for label, wave in waves.items():
        each = _compute_by_channel(wave, base)
        if by == "reference":
            metrics = {name: v.sum() for name, v in each.items() if v.dtype == bool}
            metrics["effect_size"] = np.nanmax(np.abs(wave.cohens_d), initial=0)
            if wave.kind.has_signals_like(base.kind):
                metrics["relative_error"] = measures.relative_error(
                    wave.in_window, base.in_window
                )
            values |= add_keys((label,), metrics)
        elif by == "channel":
            for i, channel in enumerate(wave.difference.ch_names):
                values |= add_keys((label, channel), {k: v[i] for k, v in each.items()})
        else:
            counts = np.full(len(wave.difference.times), np.nan)
            counts[wave.window] = (wave.p < ALPHA).sum(axis=0)
            sizes = np.sqrt(np.mean(wave.difference.data**2, axis=0))
            for time, rms, count in zip(
                wave.difference.times, sizes, counts, strict=True
            ):
                values |= add_keys((label, time), {"rms": rms, "significant": count})
    return make_data_frame(values, list(dict.fromkeys(["reference", by])))


def _tabulate_effects(waves: dict[str, ErpEffect]) -> pd.DataFrame:
    """Return each reference's least p, its difference at the peak, and interaction."""
    electrode, time = find_peak(waves)
    holds = get_erp_outcome(waves) == "holds"
    values: TableValues = {}
    for label, wave in waves.items():
        numbers = {"p": wave.p.min(), "significant": wave.p.min() < ALPHA}
        if wave.kind.keeps_electrodes:
            numbers["difference"] = wave.in_window[electrode, time]
        numbers |= wave.interaction | {"holds": holds}
        values |= add_keys((label, "amplitude"), numbers)
    return make_data_frame(values, ["reference", "quantity"])


def _find_agreement(waves: dict[str, ErpEffect]) -> tuple[Array, Array]:
    """Mask the electrodes found under any reference, and under all that have them."""
    alike = [wave for wave in waves.values() if wave.kind.keeps_electrodes]
    # The sign is that of the most significant moment under the first that finds one.
    is_significant = np.array([wave.p.min(axis=1) < ALPHA for wave in alike])
    live = np.isfinite([wave.cohens_d for wave in alike])
    t = np.array([wave.t for wave in alike])
    electrodes = np.arange(t.shape[1])
    peak = np.abs(t[is_significant.argmax(axis=0), electrodes]).argmax(axis=1)
    signs = np.sign(t[:, electrodes, peak]) * is_significant * live
    anywhere = np.asarray(is_significant.any(axis=0))
    return anywhere, anywhere & (np.abs(signs.sum(axis=0)) == live.sum(axis=0))


def list_significant_electrodes(
    waves: dict[str, ErpEffect],
) -> tuple[list[str], list[str]]:
    """List the electrodes found under any reference, and under all that have them."""
    names = next(iter(waves.values())).difference.ch_names
    anywhere, everywhere = _find_agreement(waves)
    return list(compress(names, anywhere)), list(compress(names, everywhere))


def find_extreme_electrodes(waves: dict[str, ErpEffect]) -> list[str]:
    """Return the electrodes with the baseline's most positive and negative effect."""
    base = next(iter(waves.values()))
    return [
        base.difference.ch_names[f(base.a - base.b)] for f in (np.argmax, np.argmin)
    ]


def find_peak(waves: dict[str, ErpEffect]) -> tuple[int, int]:
    """Return the electrode and the sample in the window of the baseline's largest |t|.

    If some electrodes differ under every reference, it is one of those.
    """
    size = np.abs(next(iter(waves.values())).t)
    everywhere = _find_agreement(waves)[1]
    if everywhere.any():
        size[~everywhere] = -1
    for wave in waves.values():
        if wave.kind.keeps_electrodes:  # A reference electrode has no difference.
            size[np.isnan(wave.cohens_d)] = -2
    electrode, time = np.unravel_index(size.argmax(), size.shape)
    return int(electrode), int(time)


def get_erp_outcome(waves: dict[str, ErpEffect]) -> str:
    """Return the outcome, which holds if an electrode differs under every reference."""
    found = [wave.p.min() < ALPHA for wave in waves.values()]
    holds = all(found) and bool(_find_agreement(waves)[1].any())
    interaction_p = [w.interaction.get("interaction_p", np.nan) for w in waves.values()]
    return choose_outcome(any(found), holds, interaction_p)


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


def read_trials(conditions: Conditions, config: AnalysisConfig) -> Trials:
    """Return the usable trials of both conditions. The window starts at 0 s."""
    times = conditions.headers[0].times
    for inst in conditions.headers:
        if len(inst.times) != len(times) or not np.allclose(
            inst.times, times, atol=1e-6
        ):
            raise ValueError(
                "The conditions' times differ. Resample and crop them alike."
            )
    groups: list[list[Signals]] = [[], []]
    uncropped = replace(config, time_range=(None, None))
    descriptions = {}
    flat = {}
    for subject in conditions.subjects:
        signals, schemes = read_subject(
            subject,
            uncropped,
            conditions.pairs_trials,
            allow_single_pick=True,
            preload=True,
        )
        descriptions[subject[0].name] = {
            k: each.description for k, each in schemes.items()
        }
        for recording, each in zip(subject, signals, strict=True):
            groups[recording.condition].append(each)
            flat[recording.name] = find_flat_electrodes(each)
    warn_if_flat_in_some(flat)
    warn_if_rest_differs(descriptions)
    tmin, tmax = config.time_range
    if tmin is None and times[-1] > 0 and (tmax is None or tmax > 0):
        tmin = 0.0
    for group in groups:
        window = group[0].segments.crop(tmin, tmax, least=1)
        warn_if_overlapping(window)
    return Trials(groups, schemes, window.span)


def run_erp_tests(
    trials: Trials, names: list[str], design: ContrastDesign, n_jobs: int | None
) -> dict[str, ErpEffect]:
    """Test the trials under every reference. ``names`` are the electrodes' names."""
    jobs = [
        (trials.signals, label, scheme, names, trials.window, design)
        for label, scheme in trials.schemes.items()
    ]
    effects = run_in_parallel(_test_reference, jobs, n_jobs, "References")
    interactions = _test_interactions(trials, design)
    return {
        label: replace(effect, interaction=interactions.get(label, {}))
        for label, effect in zip(trials.schemes, effects, strict=True)
    }


def _test_interactions(
    trials: Trials, design: ContrastDesign
) -> dict[str, dict[str, float]]:
    """Test whether A minus B differs between each reference and the baseline.

    All times, electrodes and references are corrected for together. Each reference in
    the baseline's unit gets the numbers at its own largest |t|.
    """
    baseline, *others = trials.schemes
    kind = trials.schemes[baseline].kind
    labels = [k for k in others if trials.schemes[k].kind.has_signals_like(kind)]
    if not labels:
        return {}
    parts = [_subtract_baseline(trials, label, baseline) for label in labels]
    a, b = np.split(np.hstack(parts), [trials.counts[0]])
    t, p, margins = compute_simultaneous_intervals(a, b, design)
    values = a.mean(axis=0) - b.mean(axis=0)
    interactions = {}
    first = 0
    for label, part in zip(labels, parts, strict=True):
        i = first + np.abs(t[first : first + part.shape[1]]).argmax()
        numbers = (values[i], values[i] - margins[i], values[i] + margins[i], p[i])
        interactions[label] = dict(zip(INTERACTION, numbers, strict=True))
        first += part.shape[1]
    return interactions


def _subtract_baseline(trials: Trials, label: str, baseline: str) -> Array:
    """Return a reference's signals minus the baseline's, as (n_trials, n_values)."""
    every = trials.signals[0] + trials.signals[1]
    changes = [x.matrices[label].matrix - x.matrices[baseline].matrix for x in every]
    # Most references differ by one signal, which is the same at every electrode.
    if all(np.ptp(change, axis=0).max() < 1e-12 for change in changes):
        changes = [change[:1] for change in changes]
    blocks = [
        change.round(12) @ signals.read_block(batch).data[..., trials.window]
        for signals, change in zip(every, changes, strict=True)
        for batch in signals.segments.split_batches()
    ]
    return np.concatenate(blocks).reshape(sum(trials.counts), -1)
