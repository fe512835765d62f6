"""mne-connectivity under one reference."""

from typing import Any

import mne
import numpy as np

from .._checks import check_instance
from .._messages import listed, warn
from .._typing import Instance, Montage, Verbose
from ..electrodes._cap import Cap
from ..electrodes._finding import find_one
from ..measures._coupling import is_flat
from ._prepare_signals import signals_of
from ._signals import Signals
from ._spectral import SPECTRAL_TITLES


@mne.verbose
def spectral_connectivity(
    inst: Instance,
    reference: Any = "rest",
    *,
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
    """
    from mne_connectivity import spectral_connectivity_epochs

    check_instance(inst)
    if isinstance(inst, mne.Evoked):
        raise TypeError("Connectivity needs several segments. Pass Raw or Epochs.")
    cap = Cap(inst.info, montage)
    signals, schemes = signals_of(inst, cap, {"": reference}, duration)
    epochs, scheme = _as_epochs(signals), schemes[""]
    if options.get("indices") is not None:
        numbered = epochs.ch_names if scheme.kind == "bipolar" else inst.ch_names
        sites = None if scheme.kind == "bipolar" else cap.sites
        options["indices"] = tuple(
            _renumbered(side, numbered, epochs.ch_names, sites)
            for side in options["indices"]
        )
    flat = is_flat(np.ptp(epochs.get_data(copy=False), axis=2).mean(axis=0) ** 2)
    if flat.any():
        warn(
            f"{listed(np.array(epochs.ch_names)[flat])} is flat under this reference, "
            "so its connectivity is undefined (NaN)."
        )
    with np.errstate(invalid="ignore", divide="ignore"):
        result = spectral_connectivity_epochs(epochs, **options)
    for container in result if isinstance(result, list) else [result]:
        if container.method in SPECTRAL_TITLES:
            seeds, targets = options.get("indices") or np.indices((len(flat),) * 2)
            undefined = flat[seeds] | flat[targets]
            if options.get("indices") is None:
                undefined = np.tril(undefined, -1).ravel()
            container.xarray.values[undefined] *= np.nan
    return result


def _as_epochs(signals: Signals) -> mne.EpochsArray:
    segments, source = signals.segments, signals.segments.epochs
    names = signals.ch_names[""]
    data = np.empty((len(segments), len(names), len(segments.times)))
    for i, segment in enumerate(signals.under("")):
        data[i] = segment
    metadata = source.metadata
    return mne.EpochsArray(
        data,
        mne.create_info(names, segments.sfreq, "eeg"),
        source.events[segments.chosen],
        source.tmin,
        source.event_id,
        on_missing="ignore",
        metadata=None if metadata is None else metadata.iloc[segments.chosen].copy(),
        verbose="error",
    ).set_annotations(mne.Annotations([], [], []))  # mne-connectivity warns at None


def _renumbered(item: Any, numbered: list[str], kept: list[str], sites: Any) -> Any:
    """Turn names, or indices into ``numbered``, into indices into ``kept``."""
    if not isinstance(item, str | int | np.integer):
        return [_renumbered(each, numbered, kept, sites) for each in item]
    known = not isinstance(item, str) and -len(numbered) <= item < len(numbered)
    name = numbered[int(item)] if known else str(item)
    found = name if known else find_one(name, dict.fromkeys([*numbered, *kept]), sites)
    if found not in kept:
        raise ValueError(
            f"indices names {name!r}, which is not a good scalp electrode here. Choose "
            f"among {listed(kept, 6)}."
        )
    return kept.index(found)
