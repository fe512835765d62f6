"""Running a plan on one recording, whole and in windows."""

from collections.abc import Iterator
from dataclasses import replace

import mne
import numpy as np

from .._messages import format_names, track_progress, warn
from .._typing import Instance
from ..electrodes._cap import Cap
from ..io._read import get_source_name
from ._bands import check_resolvable
from ._estimates import Analysis
from ._one_pass import FlatError, Pass
from ._peaks import with_peaks
from ._plan import Plan
from ._prepare_signals import check_baseline, filter_notes, left_out, signals_of
from ._segments import DEFAULT_DURATION, Segments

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
    plan = replace(plan, bands=with_peaks([signals], plan.bands, plan.baseline))
    check_feasible(plan, shortest)
    whole, kept = Pass(signals, schemes, plan).run(signals, halves=True)
    whole.left_out = left_out(cap, signals.electrodes)
    whole.source = get_source_name(inst)
    whole.notes += [*cap.assumptions, *filter_notes(inst)]

    def course(length: float, step: float) -> Iterator[tuple[float, Analysis]]:
        each = Pass(kept.within(shortest), schemes, plan)
        flat = False
        for time, window in track_progress(
            kept.segments.windows(length, step), "Windows"
        ):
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
    lowest = min(low for low, _ in plan.bands.values())
    duration = DEFAULT_DURATION
    if plan.method.quantity.from_spectra and lowest > 0:
        duration = max(duration, float(np.ceil(_CYCLES / lowest)))
    return min(duration, *(inst.n_times / inst.info["sfreq"] for inst in insts))


def check_feasible(plan: Plan, segments: Segments) -> None:
    """Refuse bands that segments cannot resolve, and warn of doubtful ones."""
    check_resolvable(plan.bands, segments.freqs)
    nyquist = segments.sfreq / 2
    if cut_off := [k for k, band in plan.bands.items() if nyquist < band[1] < np.inf]:
        warn(
            f"The data end at {nyquist:g} Hz, so {format_names(cut_off)} is cut off "
            "there."
        )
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
