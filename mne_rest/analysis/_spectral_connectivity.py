"""mne-connectivity under one reference."""

from typing import Any

import mne
import numpy as np

from .._checks import check_instance
from .._messages import format_names, suppress_info_logs, warn
from .._typing import Array, Instance, Montage, Reference, Verbose
from ..electrodes._cap import Cap
from ..electrodes._name_matching import match_name
from ..measures._coupling import find_flat
from ._bands import check_resolvable, parse_bands
from ._peaks import with_peaks
from ._prepare_signals import signals_of
from ._segments import Segments
from ._signals import Signals
from ._spectral import NAMES


@mne.verbose
def spectral_connectivity(
    inst: Instance,
    reference: Reference = "rest",
    *,
    bands: Any = None,
    duration: float | None = None,
    montage: Montage = "auto",
    verbose: Verbose = None,
    **options: Any,
) -> Any:
    """Re-reference, then call :func:`mne_connectivity.spectral_connectivity_epochs`.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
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
    montage : str | mne.channels.DigMontage
        Where the electrodes are, as in :func:`set_rest_reference`.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    **options
        mne-connectivity's options, such as ``method``, ``fmin`` and ``fmax``.
        ``indices`` may hold channel names, or indices into ``inst.ch_names`` (into
        the pairs, for ``"bipolar"``).

    Returns
    -------
    con : mne_connectivity.SpectralConnectivity | list
        mne-connectivity's container, or one per method. Its nodes, ``con.names``, are
        the good scalp electrodes only. Links of a channel that the reference makes
        flat are NaN.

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
    from mne_connectivity import spectral_connectivity_epochs

    check_instance(inst)
    if isinstance(inst, mne.Evoked):
        raise TypeError("Connectivity needs several segments. Pass Raw or Epochs.")
    cap = Cap(inst.info, montage)
    signals, schemes = signals_of(inst, cap, {"": reference}, duration)
    segments = (signals := signals.usable()).segments
    scheme = schemes[""]
    if bands is not None:
        options = _with_bands(options, bands, signals)
    epochs = as_epochs(signals, "")
    if options.get("indices") is not None:
        numbered = epochs.ch_names if scheme.kind == "bipolar" else inst.ch_names
        sites = None if scheme.kind == "bipolar" else cap.sites
        options["indices"] = tuple(
            _renumbered(side, numbered, epochs.ch_names, sites)
            for side in options["indices"]
        )
    flat = find_flat(np.ptp(epochs.get_data(copy=False), axis=2).mean(axis=0) ** 2)
    if flat.any():
        warn(
            f"{format_names(np.array(epochs.ch_names)[flat])} is flat under this "
            "reference, so its connectivity is undefined (NaN)."
        )
    with np.errstate(invalid="ignore", divide="ignore"):
        result = spectral_connectivity_epochs(epochs, **options)
    for container in result if isinstance(result, list) else [result]:
        container.metadata = _metadata(segments, epochs.events)
        if container.method in NAMES:
            seeds, targets = options.get("indices") or np.indices((len(flat),) * 2)
            undefined = flat[seeds] | flat[targets]
            if options.get("indices") is None:
                undefined = np.tril(undefined, -1).ravel()
            container.xarray.values[undefined] *= np.nan
    return result


def _with_bands(
    options: dict[str, Any], bands: Any, signals: Signals
) -> dict[str, Any]:
    parsed = parse_bands(bands, options.get("fmin"), options.get("fmax"), "")
    found = with_peaks([signals], parsed, "")
    check_resolvable(found, signals.segments.freqs)
    lows, highs = zip(*found.values(), strict=True)
    return {"faverage": True} | options | {"fmin": lows, "fmax": highs}


def as_epochs(signals: Signals, label: str) -> mne.EpochsArray:
    """Return the segments under one reference, with their events."""
    segments = signals.segments
    source = signals.segments.source
    names = signals.ch_names[label]
    data = np.empty((len(segments), len(names), len(segments.times)))
    for i, segment in enumerate(signals.under(label)):
        data[i] = segment
    if isinstance(source, mne.BaseEpochs):
        events = source.events[segments.chosen]
        event_id = source.event_id
    else:
        onsets = getattr(source, "first_samp", 0) + segments.chosen * data.shape[2]
        events = np.column_stack([onsets, 0 * onsets, 0 * onsets + 1])
        event_id = None
    info = mne.create_info(names, segments.sfreq, "eeg")
    with suppress_info_logs():
        epochs = mne.EpochsArray(
            data, info, events, segments.times[0], event_id, on_missing="ignore"
        )
    # mne-connectivity warns where there are no annotations at all.
    return epochs.set_annotations(mne.Annotations([], [], []))


def _metadata(segments: Segments, events: Array) -> Any:
    """Return the segments' metadata, with their annotations as MNE would add them."""
    import pandas as pd

    source = segments.source
    chosen = segments.chosen
    if segments.continuous:
        options = {"baseline": None, "proj": False, "reject_by_annotation": False}
        with suppress_info_logs():
            source = mne.Epochs(source, events, None, 0, segments.times[-1], **options)
        chosen = np.arange(len(events))
    table = (
        pd.DataFrame(index=range(len(source.events)))
        if source.metadata is None
        else source.metadata.copy()
    )
    if source.annotations is not None:
        notes = source.get_annotations_per_epoch()
        for i, field in enumerate(["onset", "duration", "description"]):
            table[f"annot_{field}"] = [[note[i] for note in each] for each in notes]
    return table.iloc[chosen]


def _renumbered(item: Any, numbered: list[str], kept: list[str], sites: Any) -> Any:
    """Turn names, or indices into ``numbered``, into indices into ``kept``."""
    if not isinstance(item, str | int | np.integer):
        return [_renumbered(each, numbered, kept, sites) for each in item]
    known = not isinstance(item, str) and -len(numbered) <= item < len(numbered)
    name = numbered[int(item)] if known else str(item)
    found = (
        name if known else match_name(name, dict.fromkeys([*numbered, *kept]), sites)
    )
    if found not in kept:
        raise ValueError(
            f"indices names {name!r}, which is not a good scalp electrode here. Choose "
            f"among {format_names(kept, 6)}."
        )
    return kept.index(found)
