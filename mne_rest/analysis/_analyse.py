"""Analyse one recording, as a whole and in sliding windows."""

from collections.abc import Iterator
from dataclasses import replace

import mne
import numpy as np

from .._messages import format_names, mention_option, track_progress, warn
from .._samples import get_source_path
from .._typing import Instance
from ..electrodes._cap import Cap
from ._bands import check_resolvable
from ._config import AnalysisConfig
from ._prepare import (
    check_baseline,
    explain_left_out,
    prepare_signals,
    resolve_config,
)
from ._results import Analysis
from ._runner import AnalysisRunner, FlatError
from ._segment_checks import (
    inspect_signals,
    warn_if_overlapping,
    warn_if_single,
    warn_if_smoothed_beyond,
)
from ._segments import DEFAULT_DURATION, Segments

_CYCLES = 5  # the least that mne-connectivity trusts in a segment


def analyse_recording(
    inst: Instance, cap: Cap, config: AnalysisConfig, truth: Instance | None = None
) -> tuple[Analysis, Iterator[tuple[float, Analysis]]]:
    """Return the analysis of a whole recording, and an iterator over its windows.

    The iterator yields each window's centre in seconds, and its analysis.
    """
    if config.regions and not config.method.quantity.is_multivariate:
        raise TypeError(
            "Only compare_contrast and compute_study average over regions. Pass a list "
            "of electrodes, or a multivariate method such as 'mim'."
        )
    if isinstance(inst, mne.io.BaseRaw):
        config = choose_duration(config, inst.n_times / inst.info["sfreq"])
    signals, schemes = prepare_signals(inst, cap, config, truth)
    check_baseline(schemes.get(config.baseline))
    shortest = signals.segments
    if config.window and len(shortest):
        shortest = next(shortest.iter_windows(*config.window), (0, shortest))[1]
    config = resolve_config([signals], config)
    check_feasible(config, shortest)
    whole, kept = AnalysisRunner(signals, schemes, config).run(signals, split_half=True)
    whole.left_out = explain_left_out(cap, signals.electrodes)
    whole.source = get_source_path(inst).name
    whole.acquisitions = [kept.describe_acquisition()]
    whole.checks = inspect_signals(kept)

    def iter_windows(length: float, step: float) -> Iterator[tuple[float, Analysis]]:
        """Yield each window's centre and analysis, skipping flat windows."""
        each = AnalysisRunner(kept.restrict_to(shortest), schemes, config)
        flat = False
        counts = []
        for time, window in track_progress(
            kept.segments.iter_windows(length, step), "Windows"
        ):
            counts.append(len(window))
            try:
                yield time, each.run(kept.restrict_to(window))[0]
            except FlatError:
                flat = True
        if flat:
            warn("Windows in which all channels are flat are skipped.")
        if len(set(counts)) > 1 and not config.method.quantity.is_segment_mean:
            warn(
                f"The windows hold from {min(counts)} to {max(counts)} segments, since "
                "some segments are bad. Estimates from fewer segments are biased, so "
                "the course may follow the bad segments and not the brain. Compare it "
                "with n_segments in the table by time."
            )

    return whole, iter_windows(*config.window) if config.window else iter(())


def choose_duration(config: AnalysisConfig, seconds: float) -> AnalysisConfig:
    """Return the settings with a length of segments that suits a Raw this long."""
    lowest = min(low for low, _ in config.bands.values())
    duration = DEFAULT_DURATION
    if config.method.quantity.from_spectra and lowest > 0:
        duration = max(duration, float(np.ceil(_CYCLES / lowest)))
    return replace(config, duration=config.duration or min(duration, seconds))


def check_feasible(config: AnalysisConfig, segments: Segments) -> None:
    """Raise for bands that the segments cannot resolve, and warn of doubtful ones."""
    check_resolvable(config.bands, segments.freqs)
    nyquist = segments.sfreq / 2
    if cut_off := [k for k, band in config.bands.items() if nyquist < band[1] < np.inf]:
        warn(
            f"The data end at {nyquist:g} Hz, so {format_names(cut_off)} is cut off "
            "there."
        )
    warn_if_overlapping(segments)
    if config.method.needs_several_segments:
        warn_if_single(segments)
    if not config.method.quantity.from_spectra:
        return
    warn_if_smoothed_beyond(config.bands, segments.duration, config.options)
    lowest = min(low for low, _ in config.bands.values())
    if lowest * segments.duration < _CYCLES - 1e-9:
        warn(
            f"{lowest:g} Hz makes fewer than {_CYCLES} cycles in {segments.duration:g} "
            "s, so its estimate is unreliable. Use longer segments"
            f"{mention_option('duration')} or a higher band."
        )
