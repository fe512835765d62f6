"""The one pass: each segment is read once, transformed once, and added to sums."""

from contextlib import suppress
from itertools import compress

import numpy as np

from .._messages import collected_warnings, format_names, track_progress
from .._typing import Array
from ..measures._coupling import find_flat
from ..measures._reference_matrix import sum_power
from ..reference._bookkeeping import Summary
from ..reference._schemes import Scheme
from ._bands import bins_of_any
from ._estimates import Analysis, View, matches_baseline
from ._estimators import Summed, Sums, Whole, add, total
from ._plan import Plan
from ._sampling import Split, count_folds, from_halves, halvings
from ._signals import TRUTH, Block, Signals, Skipped

_SPECTRUM_TO = 45.0  # Hz
_EXCERPT = 4.0  # s


class FlatError(ValueError):
    """There is no signal to analyse."""


class Pass:
    """A plan made ready for segments of one length, to run on any of them."""

    def __init__(
        self, signals: Signals, schemes: dict[str, Scheme], plan: Plan
    ) -> None:
        self.plan = plan
        self.schemes = schemes
        self.matrices = signals.matrices
        self.estimator = plan.method.estimator(signals, plan.bands, **plan.options)
        freqs = signals.segments.freqs
        self.freqs = freqs[
            freqs <= max(_SPECTRUM_TO, *(b[1] for b in plan.bands.values()))
        ]
        self.n_bins = len(freqs if plan.method.all_bins else self.freqs)
        self.kinds = {
            k: schemes[k].kind if k in schemes else TRUTH for k in self.matrices
        }
        base = self.matrices[plan.baseline].matrix
        self.errors = {
            label: self.matrices[label].matrix - base
            for label, kind in self.kinds.items()
            if matches_baseline(kind, self.kinds[plan.baseline])
        }
        for label, rows in self.errors.items():  # Mostly one signal for all channels.
            self.errors[label] = (
                rows[:1] if np.ptp(rows, axis=0).max() < 1e-14 else rows
            )

    def run(self, signals: Signals, halves: bool = False) -> tuple[Analysis, Signals]:
        """Return the analysis, and the signals without the segments that it skipped.

        With ``halves``, sums are also kept for a few parts, for the sampling error.
        """
        segments = signals.segments
        estimator = self.estimator
        n_folds = self._count_folds(signals) if halves else 1
        folds = [
            segments.only(each) for each in np.array_split(segments.chosen, n_folds)
        ]
        moments: Sums = {}
        sums: Sums = {}
        parts: list[tuple[Sums, Array]] = []
        skipped = Skipped()
        for fold in track_progress(folds, "Parts") if halves else folds:
            own: Sums = {}
            kept = [fold.chosen[:0]]
            for batch in fold.batches():
                block = signals.block(batch, self.n_bins, skipped)
                if not len(block.numbers):
                    continue
                if not moments:
                    first = block.data[0, :, : round(_EXCERPT * segments.sfreq)].copy()
                kept.append(block.numbers)
                add(moments, self._moments(block))
                if isinstance(estimator, Summed):
                    add(own, estimator.terms(block))
            narrowed = (
                estimator.narrow(own)
                if halves and own and isinstance(estimator, Summed)
                else {}
            )
            parts.append((narrowed, np.concatenate(kept)))
            add(sums, own)
        signals = signals.only(np.concatenate([numbers for _, numbers in parts]))
        skipped.settle(len(signals.segments))
        analysis = self._analysis(signals, moments, sums, first)
        if halves:
            analysis.notes += skipped.notes(len(signals.segments))
            self._add_sampling(analysis, signals, parts)
        return analysis, signals

    def _count_folds(self, signals: Signals) -> int:
        if isinstance(self.estimator, Whole):  # Each split costs as much as the whole.
            return 2
        n_bins = bins_of_any(self.freqs, self.plan.bands).sum()
        size = len(signals.electrodes) ** 2 * (
            n_bins if self.plan.method.quantity.from_spectra else 1
        )
        return max(1, count_folds(len(signals.segments), size))

    def _add_sampling(
        self, analysis: Analysis, signals: Signals, parts: list[tuple[Sums, Array]]
    ) -> None:
        if analysis.base.estimate.times is not None and signals.segments.continuous:
            return  # A trajectory through a Raw is no average.

        def half(chosen: Array) -> tuple[dict[str, dict[str, Array]], int]:
            own = [part for part in compress(parts, chosen) if len(part[1])]
            numbers = np.concatenate([np.empty(0, int), *(part[1] for part in own)])
            if len(numbers) < 1 + self.plan.method.quantity.from_spectra:
                raise ValueError("This half is too short.")
            if isinstance(self.estimator, Whole):
                found = self.estimator.run(signals.only(numbers))
            else:
                found = self.estimator.finish(
                    total([part[0] for part in own]), len(numbers)
                )
            return {label: each.by_band for label, each in found.items()}, len(numbers)

        splits = []
        for chosen in halvings(len(parts)):
            # A half may be too little for the method, and its warnings have been given.
            with suppress(ValueError), collected_warnings():
                (a, n_a) = half(chosen)
                (b, n_b) = half(~chosen)
                splits.append(Split(a, b, n_a / (n_a + n_b)))
        for label, view in analysis.views.items() if splits else ():
            view.sampling = {
                b: from_halves(analysis, label, b, splits) for b in analysis.bands
            }

    def _moments(self, block: Block) -> Sums:
        spectra = sum_power(self.matrices, block.fourier[: len(self.freqs)])
        found: Sums = {("psd", label): psd for label, psd in spectra.items()}
        for label, energy in sum_power(self.matrices, block.data).items():
            found["energy", label] = energy.sum(axis=0)
        for label, rows in self.errors.items():
            found["error", label] = ((rows @ block.data) ** 2).sum(axis=(0, 2))
            parts = rows @ block.fourier[: len(self.freqs)].view(float)
            found["error_psd", label] = (parts**2).sum(axis=2)
        return found

    def _analysis(
        self, signals: Signals, moments: Sums, sums: Sums, first: Array
    ) -> Analysis:
        plan = self.plan
        segments = signals.segments
        if flat := [
            label for label in self.matrices if not moments["psd", label].any()
        ]:
            raise FlatError(
                f"Under {format_names(flat)} all channels are flat. Check the data."
            )
        if isinstance(self.estimator, Whole):
            estimates = self.estimator.run(signals)
        else:
            estimates = self.estimator.finish(sums, len(segments))
        views = {}
        scale = 2 / (segments.sfreq * len(segments))
        for label, reference_matrix in self.matrices.items():
            scheme = self.schemes.get(label)
            error = moments.get(("error", label))
            estimates[label].undefine(find_flat(moments["psd", label].sum(axis=0)))
            psd = moments["psd", label]
            views[label] = View(
                summary=scheme.summary if scheme else Summary("the known truth"),
                kind=self.kinds[label],
                ch_names=signals.ch_names[label],
                estimate=estimates[label],
                psd=scale * psd,
                energy=moments["energy", label],
                error_energy=None
                if error is None
                else error * np.ones(len(reference_matrix)),
                error_psd=None
                if error is None
                else scale * np.broadcast_to(moments["error_psd", label], psd.shape),
                excerpt=reference_matrix.matrix.mean(axis=0) @ first,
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
            reject=signals.reject,
            crop=None
            if plan.limits == (None, None)
            else (segments.times[0], segments.times[-1]),
        )
