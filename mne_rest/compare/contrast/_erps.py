"""Put the ERPs of two conditions into a table of values, and test them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ..._parallel import run_in_parallel
from ..._typing import Array
from ...analysis._config import SignalConfig
from ...analysis._prepare import names_electrodes
from ...analysis._regions import Regions
from ...analysis._segment_checks import inspect_signals, warn_if_overlapping
from ...analysis._signals import Signals
from ...reference.schemes._scheme import Scheme
from .._design import Design
from .._statistics import (
    compute_effect_size,
    describe_values,
    find_varying,
    run_corrected_test,
    run_global_test,
    run_max_t_test,
)
from .._study_checks import warn_if_rest_differs
from ._conditions import Conditions, read_subject
from ._confounds import warn_about_data, warn_if_skewed, warn_if_too_few
from ._pairing import check_counts
from ._values import concat_references, label_observations, list_channels

INTERACTION = {
    "difference": "interaction",
    "low": "interaction_low",
    "high": "interaction_high",
    "p": "interaction_p",
}


@dataclass(frozen=True)
class Trials:
    """The signals of A's recordings and then of B's, and the samples to test.

    ``is_planned`` says that the user chose the electrodes and the window, so that the
    question is about the mean amplitude there.
    """

    signals: list[Signals]
    schemes: dict[str, Scheme]
    channels: dict[str, list[str]]  # by reference
    observations: dict  # their coordinates
    counts: tuple[int, int]
    window: slice
    regions: Regions | None
    is_planned: bool


@dataclass(frozen=True)
class ErpTests:
    """The values and tests of a contrast of ERPs, in SI units.

    ``waves`` has each condition's mean and standard deviation over the whole epoch.
    ``amplitudes`` are the observations' means in the window. ``by_channel`` tests
    those, and ``by_sample`` every sample in the window. ``interactions`` holds each
    reference's most significant one.
    """

    design: Design
    waves: xr.Dataset
    amplitudes: xr.DataArray
    by_channel: xr.Dataset
    by_sample: xr.Dataset
    interactions: xr.Dataset
    n_interaction_tests: int
    global_p: float


def read_trials(conditions: Conditions, config: SignalConfig) -> Trials:
    """Return the usable trials of both conditions. The window starts at 0 s."""
    study = conditions.study
    times = _check_times(conditions)
    uncropped = replace(config, time_range=(None, None))
    arguments = (uncropped, conditions.pairs_trials, True)
    outputs = study.map(read_subject, lambda _: arguments, n_jobs=1)
    by_recording = {
        recording: each
        for subject, (own, _) in outputs.items()
        for recording, each in zip(subject.recordings, own, strict=True)
    }
    signals = [by_recording[each] for each in study.recordings]
    warn_about_data(conditions, [inspect_signals(each) for each in signals])
    warn_if_rest_differs({s.name: schemes for s, (_, schemes) in outputs.items()})
    tmin, tmax = config.time_range
    if tmin is None and times[-1] > 0 and (tmax is None or tmax > 0):
        tmin = 0.0
    for each in (signals[0], signals[-1]):
        window = each.segments.crop(tmin, tmax, least=1)
        warn_if_overlapping(window)
    subjects = conditions.list_keys()
    if not conditions.is_group:
        in_a, in_b = map(_name_trials, signals)
        subjects = in_a, (in_a if conditions.paired else in_b)
    counts = len(subjects[0]), len(subjects[1])
    check_counts(list(counts), conditions.paired)
    channels = {
        k: study.shared.rename(names) for k, names in signals[0].ch_names.items()
    }
    return Trials(
        signals,
        next(iter(outputs.values()))[1],
        dict.fromkeys(channels, config.regions.names) if config.regions else channels,
        label_observations(subjects, conditions.names),
        counts,
        window.span,
        config.regions,
        is_planned=names_electrodes(config.picks) and config.time_range != (None, None),
    )


def _check_times(conditions: Conditions) -> Array:
    """Return the times of the recordings, if all have the same."""
    headers = [each.header for each in conditions.study.recordings]
    times, *others = (np.asarray(each.times) for each in headers)
    for own in others:
        if len(own) != len(times) or not np.allclose(own, times, atol=1e-6):
            raise ValueError(
                "The conditions' times differ. Resample and crop them alike."
            )
    return times


def _name_trials(signals: Signals) -> list:
    """Name the usable trials after their numbers in ``epochs.selection``."""
    segments = signals.segments
    return [f"trial {i}" for i in segments.source.selection[segments.chosen]]


def extract_erps(trials: Trials) -> tuple[xr.DataArray, xr.Dataset]:
    """Return the observations' samples in the window, and the conditions' waves."""
    labels = list(trials.schemes)
    channels = list_channels(trials.channels.values())
    times = trials.signals[0].segments.times
    n_times = len(times[trials.window])
    samples = np.full((len(labels), sum(trials.counts), len(channels), n_times), np.nan)
    sums, squares = np.full((2, len(labels), 2, len(channels), len(times)), np.nan)
    rows = [[channels.index(name) for name in trials.channels[k]] for k in labels]
    for i, own in enumerate(rows):
        sums[i][:, own] = squares[i][:, own] = 0
    first = 0
    for signals in trials.signals:
        for block in signals.iter_blocks():
            side = int(first >= trials.counts[0])
            stop = first + len(block.indices)
            for i, label in enumerate(labels):
                data = signals.matrices[label](block.data)
                if trials.regions:
                    data = trials.regions.matrix @ data
                samples[i, first:stop][:, rows[i]] = data[..., trials.window]
                sums[i, side, rows[i]] += data.sum(axis=0)
                squares[i, side, rows[i]] += np.einsum("ijk,ijk->jk", data, data)
            first = stop
    n = np.reshape(trials.counts, (2, 1, 1))
    sd = np.sqrt(np.maximum(squares - sums**2 / n, 0) / (n - 1))
    coords: dict = {"reference": labels, "channel": channels}
    dims = ("reference", "condition", "channel", "time")
    waves = xr.Dataset(
        {"mean": (dims, sums / n), "sd": (dims, sd)}, coords | {"time": times}
    )
    coords |= trials.observations | {"time": times[trials.window]}
    dims = ("reference", "observation", "channel", "time")
    return xr.DataArray(samples, coords, dims), waves


def _extract_fields(trials: Trials) -> xr.DataArray:
    """Return the window of all good electrodes against their average, in volts."""
    parts = []
    for signals in trials.signals:
        for block in signals.iter_blocks():
            data = block.recorded[:, : signals.n_good, trials.window].astype(float)
            parts.append(data - data.mean(axis=1, keepdims=True))
    return xr.DataArray(np.concatenate(parts), dims=("observation", "channel", "time"))


def run_erp_tests(
    conditions: Conditions, trials: Trials, design: Design, n_jobs: int | None
) -> ErpTests:
    """Test the whole field, and under each reference the samples and their means."""
    warn_if_too_few(design, "" if trials.is_planned else "samples")
    fields = _extract_fields(trials)
    rounding = 1e-10 * max(fields.values.max(), -fields.values.min())
    global_p = np.nan
    if find_varying(fields, design, rounding).any():
        global_p = run_global_test(fields, design)
    del fields
    samples, waves = extract_erps(trials)
    amplitudes = samples.mean("time", skipna=False)
    labels = list(trials.schemes)
    jobs = [(samples[i], amplitudes[i], design, rounding) for i in range(len(labels))]
    outputs = run_in_parallel(_test_reference, jobs, n_jobs, "References")
    by_sample, by_channel = (
        concat_references(dict(zip(labels, each, strict=True)))
        for each in zip(*outputs, strict=True)
    )
    checked = [amplitudes[0]] if trials.is_planned else [samples[0], amplitudes[0]]
    warn_if_skewed(conditions, design, *checked)
    base = trials.schemes[labels[0]].kind
    is_tested = by_sample.p.notnull().any(["channel", "time"]).values
    alike = [
        label
        for label, tested in zip(labels[1:], is_tested[1:], strict=True)
        if tested and is_tested[0] and trials.schemes[label].kind.has_signals_like(base)
    ]
    decisive = amplitudes if trials.is_planned else samples
    changes = {k: _subtract_baseline(decisive, k, rounding) for k in alike}
    test = run_corrected_test if trials.is_planned else run_max_t_test
    return ErpTests(
        design,
        waves,
        amplitudes,
        by_channel,
        by_sample,
        _test_interactions(changes, labels, design, test),
        sum(each.shape[1] for each in changes.values()),
        global_p,
    )


def _test_reference(
    samples: xr.DataArray, amplitudes: xr.DataArray, design: Design, rounding: float
) -> tuple[xr.Dataset, xr.Dataset]:
    """Test one reference's samples, and its mean amplitudes.

    A channel that never varies by more than ``rounding``, in volts, is left untested.
    """
    samples, amplitudes = (x.drop_vars("reference") for x in (samples, amplitudes))
    is_live = find_varying(samples, design, rounding).any(axis=1, keepdims=True)
    by_sample = run_max_t_test(samples, design, is_live)
    is_tested = find_varying(amplitudes, design, rounding)
    by_channel = run_corrected_test(amplitudes, design, is_tested)
    by_channel["effect_size"] = compute_effect_size(amplitudes, design).where(is_tested)
    by_channel.update(describe_values(amplitudes, design))
    return by_sample[["difference", "t", "p"]], by_channel


def _test_interactions(
    changes: dict[str, Array], labels: list[str], design: Design, test: Callable
) -> xr.Dataset:
    """Test whether A minus B differs between some references and the baseline.

    All values and references are corrected for together. Each reference gets the
    numbers at its own largest |t|, and the other ``labels`` get NaN.
    """
    numbers = np.full((len(INTERACTION), len(labels)), np.nan)
    if changes:
        joined = xr.DataArray(
            np.hstack([*changes.values()]), dims=("observation", "value")
        )
        tests = test(joined, design, np.ones(joined.sizes["value"], bool))
        # A reference that equals the baseline changes nothing.
        tests = tests.fillna({"t": 0, "p": 1, "low": 0, "high": 0})
        owners = np.repeat(list(changes), [each.shape[1] for each in changes.values()])
        for label in changes:
            i = np.where(owners == label, np.abs(tests.t.values), -1).argmax()
            numbers[:, labels.index(label)] = [tests[k].values[i] for k in INTERACTION]
    rows = zip(INTERACTION.values(), numbers, strict=True)
    return xr.Dataset({k: ("reference", row) for k, row in rows}, {"reference": labels})


def _subtract_baseline(values: xr.DataArray, label: str, rounding: float) -> Array:
    """Return a reference's values minus the baseline's, with a row per observation."""
    change = values.sel(reference=label).values - values.values[0]
    is_electrode = np.isfinite(change[0]).reshape(change.shape[1], -1).all(axis=1)
    change = change[:, : is_electrode.sum()]
    # Most references differ by one signal, which is the same at every electrode.
    if np.ptp(change, axis=1).max() <= rounding:
        change = change[:, :1]
    return np.where(np.abs(change) > rounding, change, 0).reshape(len(change), -1)
