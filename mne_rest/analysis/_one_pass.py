"""Running one method under every reference, and what is kept of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np

from .._messages import listed, progress, warn
from .._typing import Array, Instance
from ..electrodes._cap import Cap
from ..io._recordings import source_name
from ..measures import _spectra
from ..measures._coupling import is_flat, products
from ..reference._operator import RestReference
from ..reference._schemes import Scheme
from ._bands import Band, PeakSearch, alpha_peak, check_resolvable
from ._estimates import Estimate, Method
from ._prepare_signals import check_baseline, matches_baseline, signals_of
from ._segments import DEFAULT_DURATION, Segments
from ._signals import TRUTH, Signals, left_out

_CYCLES = 5  # the least that mne-connectivity trusts in a segment
_SPECTRUM_TO = 45.0  # Hz
_EXCERPT = 4.0  # s


@dataclass(frozen=True)
class Plan:
    """A comparison's checked arguments."""

    references: dict[str, Any]
    baseline: str
    method: Method
    bands: dict[str, Band]
    threshold: dict[str, float]
    options: dict[str, Any]
    duration: float | None = None
    limits: tuple[float | None, float | None] = (None, None)
    window: tuple[float, float] | None = None


@dataclass
class View:
    """A recording under one reference."""

    summary: str
    kind: str
    ch_names: list[str]
    estimate: Estimate
    psd: Array  # (n_freqs, n_channels), per Hz
    energy: Array  # each channel's sum of squares
    error_energy: Array | None  # that of its difference from the baseline, in volts
    excerpt: Array  # the start of the first segment, averaged over channels
    rest: RestReference | None


@dataclass
class Analysis:
    """Everything that tables, plots and reports need, and none of the recording."""

    views: dict[str, View]
    baseline: str
    title: str
    signed: bool
    has_unit: bool
    bands: dict[str, Band]
    threshold: dict[str, float]
    options: dict[str, Any]
    psd_freqs: Array
    sfreq: float
    n_segments: int
    duration: float
    ch_names: list[str]
    positions: Array | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    source: str = ""
    assumptions: list[str] = field(default_factory=list)


class FlatError(ValueError):
    """There is no signal to analyse."""


def analyse(
    inst: Instance, cap: Cap, plan: Plan, truth: Instance | None = None
) -> tuple[Analysis, Iterator[tuple[float, Analysis]]]:
    """Return the analysis of the whole recording, and lazily that of each window."""
    duration = plan.duration or _default_duration(inst, plan)
    signals, schemes = signals_of(
        inst, cap, plan.references, duration, limits=plan.limits, truth=truth
    )
    check_baseline(schemes.get(plan.baseline))
    windows = list(signals.segments.windows(*plan.window)) if plan.window else []
    shortest = min((each for _, each in windows), key=len, default=signals.segments)
    _check_feasible(plan, shortest)
    whole = _run(signals, schemes, plan)
    whole.left_out = left_out(cap, signals.electrodes)
    whole.source, whole.assumptions = source_name(inst), cap.assumptions
    check_resolvable(whole.bands, shortest.freqs)  # An alpha peak is known only now.

    def course() -> Iterator[tuple[float, Analysis]]:
        for time, window in progress(windows, "Windows"):
            try:
                yield (
                    time,
                    _run(
                        signals.within(window),
                        schemes,
                        replace(plan, bands=whole.bands),
                    ),
                )
            except FlatError:
                warn("Windows in which all channels are flat are skipped.")

    return whole, course()


def _default_duration(inst: Instance, plan: Plan) -> float | None:
    if not isinstance(inst, mne.io.BaseRaw):
        return None
    lowest, duration = min(low for low, _ in plan.bands.values()), DEFAULT_DURATION
    if plan.method.needs_cycles and lowest > 0:
        duration = max(duration, float(np.ceil(_CYCLES / lowest)))
    return min(duration, inst.n_times / inst.info["sfreq"])


def _check_feasible(plan: Plan, segments: Segments) -> None:
    check_resolvable(plan.bands, segments.freqs)
    nyquist = segments.sfreq / 2
    if cut_off := [
        name for name, band in plan.bands.items() if nyquist < band[1] < np.inf
    ]:
        warn(f"The data end at {nyquist:g} Hz, so {listed(cut_off)} is cut off there.")
    lowest = min(low for low, _ in plan.bands.values())
    if plan.method.needs_cycles and lowest * segments.duration < _CYCLES - 1e-9:
        warn(
            f"{lowest:g} Hz makes fewer than {_CYCLES} cycles in {segments.duration:g} "
            "s, so its estimate is unreliable. Use longer segments or a higher band."
        )
    if plan.method.needs_cycles and len(segments) == 1:
        warn("One segment is too few to estimate coupling. Use shorter segments.")


def _run(signals: Signals, schemes: dict[str, Scheme], plan: Plan) -> Analysis:
    segments = signals.segments
    top = max(_SPECTRUM_TO, *(high for _, high in plan.bands.values()))
    bins = slice(np.sum(segments.freqs <= top))
    freqs = segments.freqs[bins]
    gram, psds, first = _moments(signals, bins)
    bands = {
        name: alpha_peak(freqs, psds[plan.baseline].mean(axis=1))
        if isinstance(band, PeakSearch)
        else band
        for name, band in plan.bands.items()
    }
    if flat := [label for label, psd in psds.items() if not psd.any()]:
        raise FlatError(f"Under {listed(flat)} all channels are flat. Check the data.")
    estimates = plan.method.run(signals, bands, **plan.options)

    kinds = {label: scheme.kind for label, scheme in schemes.items()} | {TRUTH: TRUTH}
    views = {}
    for label in dict.fromkeys([plan.baseline, *signals.matrices]):
        matrix, scheme = signals.matrices[label], schemes.get(label)
        estimates[label].undefine(is_flat(psds[label].sum(axis=0)))
        error = None
        if matches_baseline(kinds[label], kinds[plan.baseline]):
            error = _energy(matrix - signals.matrices[plan.baseline], gram)
        views[label] = View(
            summary=scheme.summary if scheme else "the known truth",
            kind=kinds[label],
            ch_names=signals.ch_names[label],
            estimate=estimates[label],
            psd=psds[label],
            energy=_energy(matrix, gram),
            error_energy=error,
            excerpt=matrix.mean(axis=0) @ first,
            rest=scheme.rest if scheme else None,
        )
    return Analysis(
        views=views,
        baseline=plan.baseline,
        title=plan.method.title,
        signed=plan.method.signed,
        has_unit=plan.method.has_unit,
        bands=bands,
        threshold=plan.threshold,
        options=plan.options,
        psd_freqs=freqs,
        sfreq=segments.sfreq,
        n_segments=len(segments),
        duration=segments.duration,
        ch_names=signals.electrodes,
        positions=signals.positions,
    )


def _energy(matrix: Array, gram: Array) -> Array:
    return np.maximum(((matrix @ gram) * matrix).sum(axis=1), 0)


def _moments(signals: Signals, bins: slice) -> tuple[Array, dict[str, Array], Array]:
    """Return the stack's products, each reference's spectra, and the first samples."""
    segments = signals.segments
    taper = _spectra.hann(len(segments.times))
    scale = 2 / (segments.sfreq * len(segments))
    gram: Any = 0
    psds: dict[str, Any] = dict.fromkeys(signals.matrices, 0)
    first: list[Array] = []
    for block in signals.blocks("Spectra"):
        first = first or [block[0, :, : round(_EXCERPT * segments.sfreq)].copy()]
        gram += products(block)
        coefficients = _spectra.fourier(block, taper, bins)
        for label, power in _spectra.powers(signals.matrices, coefficients).items():
            psds[label] += scale * power
    return gram, psds, first[0]
