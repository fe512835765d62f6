"""Run an analysis in one pass, which reads and transforms each segment once."""

from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np

from .._messages import MessageLog, format_names, track_progress
from .._typing import Array
from ..measures._coupling import find_flat
from ..measures._reference_matrix import sum_power
from ..reference.schemes._scheme import Scheme, SchemeKind
from ._bands import mask_bands
from ._config import AnalysisConfig
from ._results import KNOWN_TRUTH, Analysis, ReferenceResult
from ._signals import Block, Signals, SkippedSegments
from ._split_half import (
    SplitHalves,
    count_folds,
    estimate_split_half_error,
    make_balanced_splits,
)
from .methods._estimators import (
    BatchEstimator,
    StreamingEstimator,
    Sums,
    add_terms,
    merge_sums,
    sum_blocks,
)

_SPECTRUM_TO = 45.0  # Hz
_EXCERPT = 4.0  # s


class FlatError(ValueError):
    """The error for segments in which all channels are flat."""


class AnalysisRunner:
    """An analysis that is set up for segments of one length, to run on any of them.

    ``with_errors`` says that the signals' distances from the baseline's are wanted.
    """

    def __init__(
        self,
        signals: Signals,
        schemes: dict[str, Scheme],
        config: AnalysisConfig,
        with_errors: bool = True,
    ) -> None:
        self.config = config
        self.schemes = schemes
        self.matrices = signals.matrices
        self.estimator = config.method.make_estimator(
            signals, config.bands, **config.options
        )
        freqs = signals.segments.freqs
        top = max(_SPECTRUM_TO, *(high for _, high in config.bands.values()))
        self.freqs = freqs[freqs <= top]
        self.n_bins = len(freqs if config.method.needs_all_bins else self.freqs)
        self.kinds = {
            k: schemes[k].kind if k in schemes else SchemeKind.TRUTH
            for k in self.matrices
        }
        base = self.matrices[config.baseline].matrix
        self.errors = {}
        for label, kind in self.kinds.items():
            if with_errors and kind.has_signals_like(self.kinds[config.baseline]):
                rows = self.matrices[label].matrix - base
                is_common = np.ptp(rows, axis=0).max() < 1e-14  # as for most references
                self.errors[label] = rows[:1] if is_common else rows

    def run(
        self, signals: Signals, split_half: bool = False
    ) -> tuple[Analysis, Signals]:
        """Return the analysis, and the signals without the segments that it skipped.

        With ``split_half``, the sampling error is estimated too.
        """
        segments = signals.segments
        n_folds = self._count_folds(signals) if split_half else 1
        folds = np.array_split(segments.chosen, n_folds)
        totals: Sums = {}
        fold_sums: list[tuple[Sums, Array]] = []
        skipped = SkippedSegments()
        excerpts: list[Array] = []

        def accumulate(block: Block) -> Sums:
            """Return a block's terms of the signals' statistics, and of the method."""
            if not excerpts:
                n_times = round(_EXCERPT * segments.sfreq)
                excerpts.append(block.data[0, :, :n_times].copy())
            terms = {"signals": self._sum_signal_statistics(block), "method": {}}
            if isinstance(self.estimator, StreamingEstimator):
                terms["method"] = self.estimator.accumulate(block)
            return terms

        for fold in track_progress(folds, "Parts") if split_half else folds:
            blocks = signals.select(fold).iter_blocks(self.n_bins, skipped)
            sums, kept = sum_blocks(blocks, accumulate)
            smaller = {}
            if split_half and sums and isinstance(self.estimator, StreamingEstimator):
                smaller = self.estimator.subsample(sums["method"])
            fold_sums.append((smaller, kept))
            add_terms(totals, sums)
            del sums  # Free them before the next fold is summed.
        signals = signals.select(np.concatenate([kept for _, kept in fold_sums]))
        skipped.warn_or_raise(len(signals.segments))
        statistics = totals["signals"] | {"excerpt": excerpts[0]}
        analysis = self._make_analysis(signals, statistics, totals["method"])
        if split_half:
            skipped.note_rejections(len(signals.segments))
            self._add_split_half_errors(analysis, signals, fold_sums)
        return analysis, signals

    def _count_folds(self, signals: Signals) -> int:
        """Return the number of folds from which the halves of the data are formed."""
        if isinstance(self.estimator, BatchEstimator):
            return 2  # Each split costs as much as the whole.
        size = len(signals.electrodes) ** 2
        if self.config.method.quantity.from_spectra:
            size *= mask_bands(self.freqs, self.config.bands).sum()
        return max(1, count_folds(len(signals.segments), size))

    def _add_split_half_errors(
        self, analysis: Analysis, signals: Signals, parts: list[tuple[Sums, Array]]
    ) -> None:
        """Estimate halves from the folds' sums, and add their errors to the results."""
        is_trajectory = analysis.baseline_result.estimate.times is not None
        if is_trajectory and signals.segments.is_continuous:
            return  # A trajectory through a Raw is no average.

        def estimate_half(chosen: Array) -> tuple[dict[str, dict[str, Array]], int]:
            """Return each reference's result in the chosen folds, and their length."""
            folds = [part for part in compress(parts, chosen) if len(part[1])]
            numbers = np.concatenate([np.empty(0, int), *(kept for _, kept in folds)])
            if len(numbers) < (2 if self.config.method.quantity.from_spectra else 1):
                raise ValueError("This half is too short.")
            if isinstance(self.estimator, BatchEstimator):
                estimates = self.estimator.run(signals.select(numbers))
            else:
                total = merge_sums([sums for sums, _ in folds])
                estimates = self.estimator.finalize(total, len(numbers))
            return {k: each.by_band for k, each in estimates.items()}, len(numbers)

        splits = []
        for chosen in make_balanced_splits(len(parts)):
            # A half may be too little for the method, and its warnings have been given.
            with suppress(ValueError), MessageLog(hold=True):
                a, n_a = estimate_half(chosen)
                b, n_b = estimate_half(~chosen)
                splits.append(SplitHalves(a, b, n_a / (n_a + n_b)))
        for label, result in analysis.results.items() if splits else ():
            for band in analysis.bands:
                errors = estimate_split_half_error(analysis, label, band, splits)
                result.bias[band] = errors.pop("bias", 0.0)
                result.split_half[band] = errors

    def _sum_signal_statistics(self, block: Block) -> Sums:
        """Return a block's spectra and energies, and those of the errors."""
        spectra = sum_power(self.matrices, block.fourier[: len(self.freqs)])
        statistics: Sums = {("psd", label): psd for label, psd in spectra.items()}
        # The first electrode against the average sets the scale of what is rounding.
        first = block.fourier[: len(self.freqs), 0]
        statistics["scale"] = np.vdot(first, first).real
        for label, energy in sum_power(self.matrices, block.data).items():
            statistics["energy", label] = energy.sum(axis=0)
        for label, rows in self.errors.items():
            statistics["error", label] = ((rows @ block.data) ** 2).sum(axis=(0, 2))
            parts = rows @ block.fourier[: len(self.freqs)].view(float)
            statistics["error_psd", label] = (parts**2).sum(axis=2)
        return statistics

    def _make_analysis(
        self, signals: Signals, statistics: Sums, sums: Sums
    ) -> Analysis:
        """Turn the method's sums and the signals' statistics into an Analysis."""
        config = self.config
        segments = signals.segments
        # The spectra leave out each segment's mean, and the energies do not.
        flat = [
            k
            for k in self.matrices
            if statistics["psd", k].sum() <= 1e-24 * statistics["energy", k].sum()
        ]
        # A single electrode is flat where it is the reference.
        if flat and (len(signals.electrodes) > 1 or len(flat) == len(self.matrices)):
            raise FlatError(
                f"Under {format_names(flat)} all channels are flat. Check the data."
            )
        if isinstance(self.estimator, BatchEstimator):
            estimates = self.estimator.run(signals)
        else:
            estimates = self.estimator.finalize(sums, len(segments))
        excerpt = statistics["excerpt"]
        layout = config.method.quantity.layout
        results = {}
        scale = 2 / (segments.sfreq * len(segments))
        regions = signals.regions if config.method.quantity.is_multivariate else None
        links = signals.links if layout.has_links else None

        def by_node(values: Any) -> Any:
            """Return the channels' values, or the mean ones of any regions."""
            if regions is None or values is None:
                return values
            return values @ regions.matrix.T

        for label, reference_matrix in self.matrices.items():
            scheme = self.schemes.get(label)
            psd = statistics["psd", label]
            power = psd.sum(axis=0)
            is_flat = find_flat(power) | (power <= 1e-12 * statistics["scale"])
            is_flat = by_node(~is_flat) == 0
            estimates[label].mask_undefined(is_flat, layout, links)
            error = error_psd = None
            if label in self.errors:
                error = statistics["error", label] * np.ones(len(reference_matrix))
                error_psd = statistics["error_psd", label] * np.full(psd.shape, scale)
            results[label] = ReferenceResult(
                description=scheme.description if scheme else KNOWN_TRUTH,
                kind=self.kinds[label],
                ch_names=regions.names if regions else signals.ch_names[label],
                estimate=estimates[label],
                psd=by_node(scale * psd),
                is_flat=is_flat,
                energy=by_node(statistics["energy", label]),
                error_energy=by_node(error),
                error_psd=by_node(error_psd),
                excerpt=reference_matrix.matrix.mean(axis=0) @ excerpt,
                rest=scheme.rest if scheme else None,
            )
        positions = signals.positions
        if regions and positions is not None:
            positions = regions.matrix @ positions
        is_cropped = config.time_range != (None, None)
        return Analysis(
            results=results,
            baseline=config.baseline,
            quantity=config.method.quantity,
            bands=config.bands,
            threshold=config.threshold,
            options=config.options,
            psd_freqs=self.freqs,
            sfreq=segments.sfreq,
            n_segments=len(segments),
            duration=segments.duration,
            ch_names=regions.names if regions else signals.electrodes,
            positions=positions,
            regions=regions,
            links=links,
            reject=signals.reject,
            is_picked=len(signals.electrodes) < signals.n_good,
            crop=(segments.times[0], segments.times[-1]) if is_cropped else None,
        )
