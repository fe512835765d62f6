"""Running a plan on one recording, whole and in windows."""

from collections.abc import Iterator
from dataclasses import replace

import mne
import numpy as np

from .._messages import listed, progress, warn
from .._typing import Instance
from ..electrodes._cap import Cap
from ..io._recordings import source_name
from ..measures._mixing import powers
from ._bands import Band, PeakSearch, alpha_peak, check_resolvable
from ._estimates import Analysis
from ._one_pass import FlatError, Pass
from ._plan import Plan
from ._prepare_signals import check_baseline, filter_notes, left_out, signals_of
from ._segments import DEFAULT_DURATION, Segments
from ._signals import Signals

_CYCLES = 5  # the least that mne-connectivity trusts in a segment


def analyse(
    inst: Instance, cap: Cap, plan: Plan, truth: Instance | None = None
) -> tuple[Analysis, Iterator[tuple[float, Analysis]]]:
    """Return the analysis of the whole recording, and lazily that of each window."""
    duration = plan.duration or default_duration([inst], plan)
    signals, schemes = signals_of(
        inst,
        cap,
        plan.references,
        duration,
        plan.limits,
        truth,
        picks=plan.picks,
        reject=plan.reject,
    )
    check_baseline(schemes.get(plan.baseline))
    shortest = signals.segments
    if plan.window and len(shortest):
        shortest = next(shortest.windows(*plan.window), (0, shortest))[1]
    plan = replace(plan, bands=find_bands([signals], plan))
    check_feasible(plan, shortest)
    whole, kept = Pass(signals, schemes, plan).run(signals, halves=True)
    whole.left_out, whole.source = left_out(cap, signals.electrodes), source_name(inst)
    whole.notes += [*cap.assumptions, *filter_notes(inst)]

    def course(length: float, step: float) -> Iterator[tuple[float, Analysis]]:
        each, flat = Pass(kept.within(shortest), schemes, plan), False
        for time, window in progress(kept.segments.windows(length, step), "Windows"):
            try:
                yield time, each.run(kept.within(window))[0]
            except FlatError:
                flat = True
        if flat:
            warn("Windows in which all channels are flat are skipped.")

    return whole, course(*plan.window) if plan.window else iter(())


def default_duration(insts: list[Instance], plan: Plan) -> float | None:
    """Return the length of Raw's segments where the user gives none."""
    if not isinstance(insts[0], mne.io.BaseRaw):
        return None
    lowest, duration = min(low for low, _ in plan.bands.values()), DEFAULT_DURATION
    if plan.method.quantity.from_spectra and lowest > 0:
        duration = max(duration, float(np.ceil(_CYCLES / lowest)))
    return min(duration, *(inst.n_times / inst.info["sfreq"] for inst in insts))


def find_bands(recordings: list[Signals], plan: Plan) -> dict[str, Band]:
    """Return the bands. An alpha peak must be found first, by a pass of its own."""
    if not any(isinstance(band, PeakSearch) for band in plan.bands.values()):
        return plan.bands
    freqs = recordings[0].segments.freqs
    spectrum = np.zeros(len(freqs))
    for signals in recordings:
        baseline = {"": signals.mixes[plan.baseline]}
        for batch in signals.segments.batches():
            block = signals.block(batch, len(freqs))
            spectrum += powers(baseline, block.fourier)[""].mean(axis=1)
    peak = alpha_peak(freqs, spectrum)
    return {k: peak if isinstance(b, PeakSearch) else b for k, b in plan.bands.items()}


def check_feasible(plan: Plan, segments: Segments) -> None:
    """Refuse bands that segments cannot resolve, and warn of doubtful ones."""
    check_resolvable(plan.bands, segments.freqs)
    nyquist = segments.sfreq / 2
    if cut_off := [k for k, band in plan.bands.items() if nyquist < band[1] < np.inf]:
        warn(f"The data end at {nyquist:g} Hz, so {listed(cut_off)} is cut off there.")
    if not plan.method.quantity.from_spectra:
        return
    lowest = min(low for low, _ in plan.bands.values())
    if lowest * segments.duration < _CYCLES - 1e-9:
        warn(
            f"{lowest:g} Hz makes fewer than {_CYCLES} cycles in {segments.duration:g} "
            "s, so its estimate is unreliable. Use longer segments or a higher band."
        )
    if len(segments) == 1:
        warn("One segment is too few to estimate coupling. Use shorter segments.")
