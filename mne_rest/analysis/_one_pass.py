"""Running a plan: each segment is read once, transformed once, and added to sums."""

from collections.abc import Iterator
from dataclasses import replace

import mne
import numpy as np

from .._messages import listed, progress, warn
from .._typing import Array, Instance
from ..electrodes._cap import Cap
from ..io._recordings import source_name
from ..measures._coupling import is_flat
from ..measures._mixing import powers
from ..reference._schemes import Scheme, Summary
from ._bands import Band, PeakSearch, alpha_peak, check_resolvable
from ._estimates import Analysis, View, matches_baseline
from ._estimators import Summed, Sums, Whole, add
from ._plan import Plan
from ._prepare_signals import check_baseline, left_out, signals_of
from ._segments import DEFAULT_DURATION, Segments
from ._signals import TRUTH, Block, Signals, Skipped

_CYCLES = 5  # the least that mne-connectivity trusts in a segment
_SPECTRUM_TO = 45.0  # Hz
_EXCERPT = 4.0  # s


class FlatError(ValueError):
    """There is no signal to analyse."""


def analyse(
    inst: Instance, cap: Cap, plan: Plan, truth: Instance | None = None
) -> tuple[Analysis, Iterator[tuple[float, Analysis]]]:
    """Return the analysis of the whole recording, and lazily that of each window."""
    duration = plan.duration or default_duration([inst], plan)
    signals, schemes = signals_of(
        inst, cap, plan.references, duration, plan.limits, truth
    )
    check_baseline(schemes.get(plan.baseline))
    shortest = signals.segments
    if plan.window and len(shortest):
        shortest = next(shortest.windows(*plan.window), (0, shortest))[1]
    plan = replace(plan, bands=find_bands([signals], plan))
    check_feasible(plan, shortest)
    whole, kept = Pass(signals, schemes, plan).run(signals, title="Segments")
    whole.left_out, whole.source = left_out(cap, signals.electrodes), source_name(inst)
    whole.assumptions = cap.assumptions
    if plan.limits != (None, None):
        whole.crop = signals.segments.times[0], signals.segments.times[-1]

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


class Pass:
    """A plan made ready for segments of one length, to run on any of them."""

    def __init__(
        self, signals: Signals, schemes: dict[str, Scheme], plan: Plan
    ) -> None:
        self.plan, self.schemes, self.mixes = plan, schemes, signals.mixes
        self.estimator = plan.method.estimator(signals, plan.bands, **plan.options)
        freqs = signals.segments.freqs
        self.freqs = freqs[
            freqs <= max(_SPECTRUM_TO, *(b[1] for b in plan.bands.values()))
        ]
        self.n_bins = len(freqs if plan.method.all_bins else self.freqs)
        self.kinds = {k: schemes[k].kind if k in schemes else TRUTH for k in self.mixes}
        base = self.mixes[plan.baseline].matrix
        self.errors = {
            label: self.mixes[label].matrix - base
            for label, kind in self.kinds.items()
            if matches_baseline(kind, self.kinds[plan.baseline])
        }
        for label, rows in self.errors.items():  # Mostly one signal for all channels.
            self.errors[label] = (
                rows[:1] if np.ptp(rows, axis=0).max() < 1e-14 else rows
            )

    def run(self, signals: Signals, title: str = "") -> tuple[Analysis, Signals]:
        """Return the analysis, and the signals without the segments that it skipped."""
        moments: Sums = {}
        sums: Sums = {}
        kept: list[Array] = []
        skipped, batches = Skipped(), signals.segments.batches()
        for batch in progress(batches, title) if title else batches:
            block = signals.block(batch, self.n_bins, skipped)
            if not len(block.numbers):
                continue
            if not kept:
                first = block.data[
                    0, :, : round(_EXCERPT * signals.segments.sfreq)
                ].copy()
            kept.append(block.numbers)
            add(moments, self._moments(block))
            if isinstance(self.estimator, Summed):
                add(sums, self.estimator.terms(block))
        skipped.settle(sum(map(len, kept)))
        signals = signals.only(np.concatenate(kept))
        return self._analysis(signals, moments, sums, first), signals

    def _moments(self, block: Block) -> Sums:
        spectra = powers(self.mixes, block.fourier[: len(self.freqs)])
        found: Sums = {("psd", label): psd for label, psd in spectra.items()}
        for label, energy in powers(self.mixes, block.data).items():
            found["energy", label] = energy.sum(axis=0)
        for label, rows in self.errors.items():
            found["error", label] = ((rows @ block.data) ** 2).sum(axis=(0, 2))
        return found

    def _analysis(
        self, signals: Signals, moments: Sums, sums: Sums, first: Array
    ) -> Analysis:
        plan, segments = self.plan, signals.segments
        if flat := [label for label in self.mixes if not moments["psd", label].any()]:
            raise FlatError(
                f"Under {listed(flat)} all channels are flat. Check the data."
            )
        if isinstance(self.estimator, Whole):
            estimates = self.estimator.run(signals)
        else:
            estimates = self.estimator.finish(sums, len(segments))
        views = {}
        for label, mix in self.mixes.items():
            scheme, error = self.schemes.get(label), moments.get(("error", label))
            estimates[label].undefine(is_flat(moments["psd", label].sum(axis=0)))
            views[label] = View(
                summary=scheme.summary if scheme else Summary("the known truth"),
                kind=self.kinds[label],
                ch_names=signals.ch_names[label],
                estimate=estimates[label],
                psd=moments["psd", label] * 2 / (segments.sfreq * len(segments)),
                energy=moments["energy", label],
                error_energy=None if error is None else error * np.ones(len(mix)),
                excerpt=mix.matrix.mean(axis=0) @ first,
                rest=scheme.rest if scheme else None,
            )
        return Analysis(
            views=views,
            baseline=plan.baseline,
            quantity=plan.method.quantity,
            bands=plan.bands,
            threshold=plan.threshold,
            options=plan.options,
            psd_freqs=self.freqs,
            sfreq=segments.sfreq,
            n_segments=len(segments),
            duration=segments.duration,
            ch_names=signals.electrodes,
            positions=signals.positions,
        )
