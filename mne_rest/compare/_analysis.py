"""Running one method under every reference, and what is kept of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import mne
import numpy as np

from .._checks import check_instance
from .._messages import listed, progress, warn
from .._reading import source_name
from .._typing import Array, Instance
from ..electrodes._cap import Cap
from ..measures import _spectra
from ..measures._coupling import products
from ..reference._operator import RestReference
from ..reference._schemes import Scheme, resolve
from ..reference._state import check_projectors, check_rereferenceable
from ._bands import Band, PeakSearch, alpha_peak, check_resolvable
from ._estimate import Estimate, Method
from ._segments import Segments, cut
from ._signals import TRUTH, Signals, channels_needed, electrodes_of, left_out, stack

_FLAT = 1e-12  # of the mean power; what is left of a reference electrode is rounding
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


def prepare(
    inst: Instance, cap: Cap, plan: Plan, truth: Instance | None
) -> tuple[Signals, dict[str, Scheme]]:
    """Choose the channels and segments, and resolve the references on them."""
    check_instance(inst)
    check_rereferenceable(inst)
    check_projectors(inst.info, cap.scalp)
    names, positions = electrodes_of(cap)
    lowest = min(low for low, _ in plan.bands.values())
    default = 2.0
    if plan.method.needs_cycles and lowest > 0:
        default = max(default, float(np.ceil(_CYCLES / lowest)))
    if isinstance(inst, mne.io.BaseRaw):
        default = min(default, inst.n_times / inst.info["sfreq"])
    schemes = {
        label: resolve(each, cap, inst) for label, each in plan.references.items()
    }
    if plan.baseline != TRUTH and schemes[plan.baseline].kind == "bipolar":
        raise ValueError("Bipolar pairs are not electrodes. Choose another baseline.")
    segments = cut(inst, channels_needed(names, schemes), plan.duration, default)
    segments = segments.cropped(plan.options.get("tmin"), plan.options.get("tmax"))
    known = None
    if truth is not None:
        known = _truth_segments(truth, inst, replace(segments, ch_names=names))
    return replace(stack(segments, names, schemes, known), positions=positions), schemes


def _truth_segments(truth: Instance, inst: Instance, segments: Segments) -> Segments:
    same_kind = isinstance(truth, mne.io.BaseRaw) == isinstance(inst, mne.io.BaseRaw)
    if missing := [name for name in segments.ch_names if name not in truth.ch_names]:
        raise ValueError(f"The truth has no channel {listed(missing)}.")
    if same_kind and np.array_equal(truth.times, inst.times):
        if segments.first_sample is None:
            epochs = cut(truth, segments.ch_names, None).epochs
        else:  # The recording's annotations decide which segments are used.
            events = segments.epochs.events.copy()
            events[:, 0] += truth.first_samp - segments.first_sample
            options = {"baseline": None, "proj": False, "reject_by_annotation": False}
            with mne.use_log_level("error"):
                limits = {"tmin": 0, "tmax": segments.epochs.tmax}
                epochs = mne.Epochs(truth, events, **limits, **options).drop_bad()
        if len(epochs) == len(segments.epochs):
            return replace(segments, epochs=epochs)
    raise ValueError(
        "The truth must be the same recording at infinity: of the same kind, with the "
        "same times and epochs."
    )


def analyse(
    inst: Instance, cap: Cap, plan: Plan, truth: Instance | None = None
) -> tuple[Analysis, Iterator[tuple[float, Analysis]]]:
    """Return the analysis of the whole recording, and lazily that of each window."""
    signals, schemes = prepare(inst, cap, plan, truth)
    segments = signals.segments
    windows = list(segments.windows(*plan.window)) if plan.window else []
    shortest = windows[0][1] if windows else segments
    check_resolvable(plan.bands, shortest.freqs)
    lowest = min(low for low, _ in plan.bands.values())
    if plan.method.needs_cycles and lowest * shortest.duration < _CYCLES - 1e-9:
        warn(
            f"{lowest:g} Hz makes fewer than {_CYCLES} cycles in {shortest.duration:g} "
            "s, so its estimate is unreliable. Use longer segments or a higher band."
        )
    if plan.method.needs_cycles and len(shortest) == 1:
        warn("One segment is too few to estimate coupling. Use shorter segments.")
    whole = _run(signals, schemes, plan)
    whole.left_out = left_out(cap, signals.electrodes)
    whole.source = source_name(inst)
    run = partial(_run, schemes=schemes, plan=replace(plan, bands=whole.bands))
    course = ((t, run(signals.within(w))) for t, w in progress(windows, "Windows"))
    return whole, course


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
    options = {k: v for k, v in plan.options.items() if k not in ("tmin", "tmax")}
    estimates = plan.method.run(signals, bands, **options)

    kinds = {label: scheme.kind for label, scheme in schemes.items()} | {TRUTH: TRUTH}
    views = {}
    for label in dict.fromkeys([plan.baseline, *signals.matrices]):
        matrix, scheme = signals.matrices[label], schemes.get(label)
        power = psds[label].sum(axis=0)
        if not power.any():
            raise ValueError(f"Under {label!r} all channels are flat. Check the data.")
        estimates[label].undefine(power < _FLAT * power.mean())
        same_unit = (kinds[label] == "laplacian") == (
            kinds[plan.baseline] == "laplacian"
        )
        error = None
        if same_unit and kinds[label] != "bipolar":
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
