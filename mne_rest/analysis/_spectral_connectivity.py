"""Provide ``spectral_connectivity``, which is mne-connectivity under one reference."""

import inspect
from dataclasses import replace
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
from ..measures import _containers
from ..measures._coupling import find_flat
from ..measures._spectra import get_half_bandwidth
from ..measures._spectral_measures import SPECTRAL_MEASURES
from ..reference.rest._settings import RecordingRef
from ..reference.schemes._table import Reference
from ._bands import BandsLike, check_band_count
from ._choices import Electrodes, match_region_links, resolve_choices
from ._config import make_signal_config, parse_indices
from ._function_connectivity import call_function, convert_bands, find_flat_channels
from ._prepare import prepare_signals
from ._segment_checks import (
    inspect_signals,
    warn_if_overlapping,
    warn_if_single,
    warn_if_smoothed_beyond,
)
from ._segments import Segments
from ._signals import Block, Signals, SkippedSegments
from .methods._estimators import Sums, sum_blocks
from .methods._multivariate import (
    MULTIVARIATE_MEASURES,
    list_region_pairs,
    make_multivariate_options,
)
from .methods._spectral import CrossSpectra, can_stream

if TYPE_CHECKING:
    import pandas as pd


@mne.verbose
@fill_doc
def spectral_connectivity(
    inst: Instance | FileName,
    reference: Reference = "rest",
    *,
    bands: BandsLike = None,
    duration: float | None = None,
    picks: list[str] | dict[str, list[str]] | None = None,
    reject: float | None = None,
    prior: str | None = None,
    recording_ref: RecordingRef = None,
    montage: Montage = "auto",
    verbose: Verbose = None,
    **options: Any,
) -> Any:
    """Compute spectral connectivity under REST or another reference.

    The result is that of :func:`mne_connectivity.spectral_connectivity_epochs` on the
    re-referenced data, or of another function that is given as ``method``. For the
    usual measures between all electrodes, it is computed faster here.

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
    picks : list of str | list of int | dict | None
        The electrodes to analyse. All good ones still enter the reference. A
        multivariate method takes a dict of regions, and gives a link for each pair of
        them, in the order first–second, first–third and so on. Granger causality has
        both directions, and so has all the links from the first region first.
    reject : float | dict | None
        The amplitude limit, as in :func:`compare_references`. By default there is none.
    %(analysis_prior)s
    %(recording_ref)s
    %(montage)s
    %(verbose)s
    **options
        mne-connectivity's options, such as ``method``, ``fmin`` and ``fmax``.
        ``method`` may also be any of its functions, with that function's options. One
        that takes no ``fmin`` and ``fmax`` gets data that are filtered to the band.
        ``indices`` may hold the names of channels or regions, or indices into
        ``inst.ch_names`` (into the pairs, for ``"bipolar"``).

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity | list
        mne-connectivity's container, or one per method or filtered band. Its nodes,
        ``con.names``, are the good or picked scalp electrodes only. Links of a channel
        that the reference makes flat are NaN. ``con.attrs["reference"]`` names the
        reference and its settings.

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
    method = options.pop("method", "coh")
    indices = options.pop("indices", None)
    if isinstance(indices, str) and indices == "lower":
        indices = None  # The word for all pairs differs between releases.
    check_band_count(options.get("fmin"))
    cap = Cap(inst.info, montage)
    config = make_signal_config(
        {"": reference},
        "",
        duration=duration,
        picks=picks,
        reject=reject,
        prior=prior,
        recording_ref=recording_ref,
    )
    if isinstance(config.picks, dict):
        _check_multivariate(method, len(config.picks))
        config = resolve_choices(config, Electrodes.from_cap(cap))
    if config.regions and indices is not None:
        links = match_region_links(parse_indices(indices), config.regions)
        config, indices = replace(config, links=links), None
    signals, schemes = prepare_signals(inst, cap, config)
    names = signals.ch_names[""]
    if indices is not None:
        own = cap if schemes[""].kind.keeps_electrodes else None
        options["indices"] = _convert_indices(indices, names, own)
    # mne-connectivity takes a class for an estimator of the user's own.
    if callable(method) and not inspect.isclass(method):
        signals = signals.drop_unusable()
        containers, flat = call_function(method, signals, bands, options)
        segments = signals.segments
    else:
        containers, segments, flat = _call_by_name(method, signals, bands, options)
    flat |= inspect_signals(signals.restrict_to(segments)).is_constant
    if flat.any() and not all(map(_containers.is_multivariate, containers)):
        warn(
            f"{format_names(np.array(names)[flat])} is flat under this "
            "reference, so its connectivity is undefined (NaN)."
        )
    for container in containers:
        metadata = _make_metadata(segments, segments.events)
        _containers.label_container(container, str(schemes[""].description), metadata)
        if container.n_nodes == len(flat):
            _containers.mask_channels(container, flat)
    return containers[0] if len(containers) == 1 else containers


def _list_methods(method: Any) -> list:
    """Return the one or several methods of ``spectral_connectivity_epochs``."""
    methods = list(method) if isinstance(method, list | tuple) else [method]
    return [each.lower() if isinstance(each, str) else each for each in methods]


def _check_multivariate(method: Any, n_regions: int) -> None:
    """Raise unless regions can be linked by these methods."""
    if not all(each in list(MULTIVARIATE_MEASURES) for each in _list_methods(method)):
        raise ValueError(
            f"Regions need one of the methods {format_names(MULTIVARIATE_MEASURES)}. "
            "For any other, pass a list of electrodes."
        )
    if n_regions < 2:
        raise ValueError("A link joins two regions, so name at least two.")


def _call_by_name(
    method: Any, signals: Signals, bands: BandsLike, options: dict[str, Any]
) -> tuple[list, Segments, Array]:
    """Return a container per method, the segments used, and a mask of flat channels."""
    options = options | {"method": _list_methods(method)}
    if bands is not None:
        options = {"faverage": True} | convert_bands(options, bands, signals)
    is_known = all(name in list(SPECTRAL_MEASURES) for name in options["method"])
    is_own = is_known and options.get("fmin") is not None and can_stream(options)
    compute = _sum_cross_spectra if is_own else _call_on_all_segments
    containers, segments, flat = compute(signals, options)
    _check_segments(segments, options)
    return containers, segments, flat


def _sum_cross_spectra(
    signals: Signals, options: dict[str, Any]
) -> tuple[list, Segments, Array]:
    """Return the same, from sums of cross-spectra that we make ourselves."""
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
            events=used.events,
            event_id=getattr(used.source, "event_id", {"1": 1}),
            **_containers.list_attributes(template),
        )
        _containers.copy_missing_attributes(template, container)
        containers.append(container)
    cross = spectra.get_sums(sums[spectra], "")[0]
    return containers, used, find_flat(np.einsum("fii->i", cross).real)


def _call_on_all_segments(
    signals: Signals, options: dict[str, Any]
) -> tuple[list, Segments, Array]:
    """Return mne-connectivity's containers, the segments and the flat channels."""
    signals = signals.drop_unusable()
    epochs = signals.to_epochs("")
    if signals.regions:
        containers = [
            _call_on_regions(name, signals, epochs, options)
            for name in options["method"]
        ]
    else:
        containers = _call_mne_connectivity(epochs, options)
    return containers, signals.segments, find_flat_channels(epochs)


def _call_on_regions(
    name: str, signals: Signals, epochs: mne.EpochsArray, options: dict[str, Any]
) -> Any:
    """Return mne-connectivity's container of a multivariate measure."""
    own, pairs = make_multivariate_options(name, signals, epochs, options.get("rank"))
    if len(pairs) < len(list_region_pairs(name, signals)):
        raise ValueError(
            "A region is flat under this reference. Leave it out, or add electrodes."
        )
    return _call_mne_connectivity(epochs, options | own | {"method": name})[0]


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


def _convert_indices(indices: Any, kept: list[str], cap: Cap | None) -> Any:
    """Return the user's indices for mne-connectivity. Bipolar pairs have no ``cap``."""
    if isinstance(indices, str):
        return indices
    numbered, sites = (cap.info.ch_names, cap.sites) if cap else (kept, None)
    if any(np.ndim(x) for side in indices if np.iterable(side) for x in side):
        return tuple(_renumber_indices(x, numbered, kept, sites) for x in indices)
    seeds, targets = parse_indices(indices)
    seeds = _renumber_indices(seeds, numbered, kept, sites)
    if targets is None:
        ends = np.transpose([(a, b) for a in seeds for b in range(len(kept)) if a != b])
    else:
        targets = _renumber_indices(targets, numbered, kept, sites)
        ends = np.array(np.broadcast_arrays(seeds, np.array(targets)))
    return tuple(ends.tolist())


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
            f"indices names {name!r}, which is not a good or picked scalp electrode "
            f"here. Choose among {format_names(kept, 6)}."
        )
    return kept.index(match)
