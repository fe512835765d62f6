"""Provide ``spectral_connectivity``, which is mne-connectivity under one reference."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._docs import fill_doc
from .._global_state import suppress_info_logs
from .._messages import format_names, warn
from .._typing import Array, FileName, Instance, Montage, Verbose
from ..electrodes._cap import Cap
from ..electrodes._name_matching import match_name
from ..io._loading import make_loader
from ..measures._coupling import find_flat
from ..measures._spectra import get_half_bandwidth
from ..measures._spectral_measures import SPECTRAL_MEASURES
from ..reference.rest._settings import RecordingRef
from ..reference.schemes._table import Reference
from ._bands import BandsLike, check_band_count, check_resolvable, parse_bands
from ._config import make_signal_config
from ._prepare import prepare_signals, resolve_peak_bands
from ._segment_checks import (
    inspect_signals,
    warn_if_overlapping,
    warn_if_single,
    warn_if_smoothed_beyond,
)
from ._segments import Segments
from ._signals import Block, Signals, SkippedSegments
from .methods._estimators import Sums, sum_blocks
from .methods._spectral import CrossSpectra, can_stream

if TYPE_CHECKING:
    import pandas as pd

_FROM_TEMPLATE = ("method", "spec_method", "freqs_used", "times_used", "n_tapers")


@mne.verbose
@fill_doc
def spectral_connectivity(
    inst: Instance | FileName,
    reference: Reference = "rest",
    *,
    bands: BandsLike = None,
    duration: float | None = None,
    prior: str | None = None,
    recording_ref: RecordingRef = None,
    montage: Montage = "auto",
    verbose: Verbose = None,
    **options: Any,
) -> Any:
    """Compute spectral connectivity under REST or another reference.

    The result is that of :func:`mne_connectivity.spectral_connectivity_epochs` on the
    re-referenced data. For the usual measures between all electrodes, it is computed
    faster here, from the bands' frequencies alone.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | path-like
        The recording, which is not changed. Raw is cut into segments, skipping those
        that overlap BAD annotations.
    reference : str | list of str | RestReference | dict
        As in :func:`set_reference`, or a dict of a scheme and its options, such as
        ``{"scheme": "rest", "head": "sphere"}``.
    bands : str | tuple | list | dict | None
        As in :func:`compare_references`, in place of ``fmin`` and ``fmax``. Each band
        gives one value, unless ``faverage=False``.
    duration : float | None
        The length of Raw's segments in seconds, 2 by default.
    %(analysis_prior)s
    %(recording_ref)s
    %(montage)s
    %(verbose)s
    **options
        mne-connectivity's options, such as ``method``, ``fmin`` and ``fmax``.
        ``indices`` may hold channel names, or indices into ``inst.ch_names`` (into
        the pairs, for ``"bipolar"``).

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity | list
        mne-connectivity's container, or one per method. Its nodes, ``con.names``, are
        the good scalp electrodes only. Links of a channel that the reference makes
        flat are NaN. ``con.attrs["reference"]`` names the reference and its settings.

    Examples
    --------
    >>> import mne, mne_rest
    >>> names = mne.channels.make_standard_montage("biosemi32").ch_names
    >>> info = mne.create_info(names, 100.0, "eeg")
    >>> raw = mne_rest.simulation.simulate_coupling(info, seed=0)
    >>> con = mne_rest.spectral_connectivity(raw, method="wpli", bands="alpha")
    >>> con.get_data("dense").shape
    (32, 32, 1)
    """
    inst = make_loader(inst).load()
    if isinstance(inst, mne.Evoked):
        raise TypeError("Connectivity needs several segments. Pass Raw or Epochs.")
    if isinstance(reference, str) and reference.lower() in SPECTRAL_MEASURES:
        raise ValueError(
            f"The second argument is the reference. Pass method={reference!r} by name."
        )
    if "picks" in options:
        raise TypeError(
            "spectral_connectivity has no picks. Apply REST to the whole cap with "
            "set_rest_reference, and then call pick on the recording."
        )
    given = options.get("method", "coh")
    methods = list(given) if isinstance(given, list | tuple) else [given]
    options["method"] = [m.lower() if isinstance(m, str) else m for m in methods]
    check_band_count(options.get("fmin"))
    cap = Cap(inst.info, montage)
    config = make_signal_config(
        {"": reference}, "", duration=duration, prior=prior, recording_ref=recording_ref
    )
    signals, schemes = prepare_signals(inst, cap, config)
    names = signals.ch_names[""]
    if bands is not None:
        options = _convert_bands(options, bands, signals)
    if options.get("indices") is None:  # Its word for all pairs is about to change.
        options.pop("indices", None)
    else:
        are_electrodes = schemes[""].kind.keeps_electrodes
        numbered = inst.ch_names if are_electrodes else names
        sites = cap.sites if are_electrodes else None
        options["indices"] = tuple(
            _renumber_indices(side, numbered, names, sites)
            for side in options["indices"]
        )
    is_known = all(name in list(SPECTRAL_MEASURES) for name in options["method"])
    is_own = is_known and options.get("fmin") is not None and can_stream(options)
    compute = _sum_cross_spectra if is_own else _call_on_all_segments
    containers, segments, flat = compute(signals, options)
    _check_segments(segments, options)
    flat |= inspect_signals(signals.restrict_to(segments)).is_constant
    if flat.any():
        warn(
            f"{format_names(np.array(names)[flat])} is flat under this "
            "reference, so its connectivity is undefined (NaN)."
        )
    for container in containers:
        container.attrs["reference"] = str(schemes[""].description)
        container.metadata = _make_metadata(segments, segments.events)
        if container.method in SPECTRAL_MEASURES:
            seeds, targets = options.get("indices") or np.indices((len(flat),) * 2)
            undefined = flat[seeds] | flat[targets]
            if options.get("indices") is None:
                lower = np.tri(len(flat), k=-1, dtype=bool)
                is_square = len(container.xarray) == lower.size
                undefined = (
                    (undefined & lower).ravel() if is_square else undefined[lower]
                )
            container.xarray.values[undefined] *= np.nan
    return containers[0] if len(containers) == 1 else containers


def _sum_cross_spectra(
    signals: Signals, options: dict[str, Any]
) -> tuple[list, Segments, Array]:
    """Return a container per method, the segments used, and a mask of flat channels."""
    segments = signals.segments
    # mne-connectivity checks the options, and gives its attributes, on some noise.
    noise = np.random.default_rng(0).normal(size=(2, 2, len(segments.times)))
    info = mne.create_info(2, segments.sfreq, "eeg")
    with suppress_info_logs():
        epochs = mne.EpochsArray(noise, info, tmin=segments.times[0])
        templates = _call_mne_connectivity(epochs, options | {"n_jobs": 1})
    limits = (np.ravel(options["fmin"]), np.ravel(options.get("fmax", np.inf)))
    bands = {str(i): band for i, band in enumerate(zip(*limits, strict=True))}
    averaged = bands if options.get("faverage") else None
    every = [
        CrossSpectra(m, signals, bands, averaged, options) for m in options["method"]
    ]

    def accumulate(block: Block) -> Sums:
        """Return each method's terms, from one transform of the block."""
        coefficients = block.compute_fourier(every[0].tapers, every[0].bins)
        return {each: each.sum_coefficients(coefficients) for each in every}

    skipped = SkippedSegments()
    sums, kept = sum_blocks(signals.iter_blocks(0, skipped), accumulate)
    skipped.warn_or_raise(len(kept))
    used = segments.select(kept)
    containers = []
    for spectra, template in zip(every, templates, strict=True):
        container = spectra.finalize(sums[spectra], len(used))[""].container(
            indices=None if template.indices is None else "all",
            events=used.events,
            event_id=getattr(used.source, "event_id", {"1": 1}),
            **{key: template.attrs[key] for key in _FROM_TEMPLATE},
        )
        for key, value in template.attrs.items():
            container.attrs.setdefault(key, value)
        containers.append(container)
    cross = spectra.get_sums(sums[spectra], "")[0]
    return containers, used, find_flat(np.einsum("fii->i", cross).real)


def _call_on_all_segments(
    signals: Signals, options: dict[str, Any]
) -> tuple[list, Segments, Array]:
    """Return mne-connectivity's containers, the segments and the flat channels."""
    signals = signals.drop_unusable()
    epochs = signals.to_epochs("")
    flat = find_flat(np.ptp(epochs.get_data(copy=False), axis=2).mean(axis=0) ** 2)
    return _call_mne_connectivity(epochs, options), signals.segments, flat


def _call_mne_connectivity(epochs: mne.EpochsArray, options: dict[str, Any]) -> list:
    """Return mne-connectivity's container for each method."""
    from mne_connectivity import spectral_connectivity_epochs

    epochs.set_annotations(mne.Annotations([], [], []))  # It warns of None.
    with np.errstate(invalid="ignore", divide="ignore"):
        result = spectral_connectivity_epochs(epochs, **options)
    return result if isinstance(result, list) else [result]


def _check_segments(segments: Segments, options: dict[str, Any]) -> None:
    """Warn of segments that spoil the estimate, and log the spectral smoothing."""
    warn_if_single(segments)
    warn_if_overlapping(segments)
    duration = segments.crop(options.get("tmin"), options.get("tmax")).duration
    if half := get_half_bandwidth(duration, options):
        mne.utils.logger.info(f"The spectra are smoothed over ±{half:.2g} Hz.")
    if options.get("faverage") and options.get("fmin") is not None:
        lows = np.atleast_1d(options["fmin"])
        highs = np.atleast_1d(options.get("fmax", np.inf))
        limits = zip(lows, highs, strict=False)
        bands = {f"{low:g}–{high:g} Hz": (low, high) for low, high in limits}
        warn_if_smoothed_beyond(bands, duration, options)


def _convert_bands(
    options: dict[str, Any], bands: BandsLike, signals: Signals
) -> dict[str, Any]:
    """Return mne-connectivity's options with the bands as ``fmin`` and ``fmax``."""
    parsed = parse_bands(bands, options.get("fmin"), options.get("fmax"), "")
    limits = resolve_peak_bands([signals], parsed, "")
    check_resolvable(limits, signals.segments.freqs)
    lows, highs = zip(*limits.values(), strict=True)
    return {"faverage": True} | options | {"fmin": lows, "fmax": highs}


def _make_metadata(segments: Segments, events: Array) -> "pd.DataFrame":
    """Return the segments' metadata, with their annotations as MNE would add them."""
    import pandas as pd

    source = segments.source
    chosen = segments.chosen
    if segments.is_continuous:
        options = {"baseline": None, "proj": False, "reject_by_annotation": False}
        with suppress_info_logs():
            source = mne.Epochs(source, events, None, 0, segments.times[-1], **options)
        chosen = np.arange(len(events))
    table = pd.DataFrame(index=range(len(source.events)))
    if source.metadata is not None:
        table = source.metadata.copy()
    if source.annotations is not None:
        notes = source.get_annotations_per_epoch()
        for i, field in enumerate(["onset", "duration", "description"]):
            table[f"annot_{field}"] = [[note[i] for note in each] for each in notes]
    return table.iloc[chosen]


def _renumber_indices(
    item: Any, numbered: list[str], kept: list[str], sites: dict[str, str] | None
) -> Any:
    """Turn names, or indices into ``numbered``, into indices into ``kept``."""
    if not isinstance(item, str | int | np.integer):
        return [_renumber_indices(each, numbered, kept, sites) for each in item]
    known = not isinstance(item, str) and -len(numbered) <= item < len(numbered)
    name = numbered[int(item)] if known else str(item)
    match = (
        name if known else match_name(name, dict.fromkeys([*numbered, *kept]), sites)
    )
    if match not in kept:
        raise ValueError(
            f"indices names {name!r}, which is not a good scalp electrode here. Choose "
            f"among {format_names(kept, 6)}."
        )
    return kept.index(match)
