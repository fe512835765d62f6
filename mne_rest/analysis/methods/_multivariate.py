"""Estimate mne-connectivity's multivariate measures between regions."""

from functools import partial
from itertools import combinations, permutations
from typing import Any, NamedTuple

import mne
import numpy as np

from ..._messages import format_names, mention_option, warn
from ..._typing import Array
from ...electrodes._name_matching import find_indices
from ...measures._containers import get_stored_values
from ...measures._coupling import sum_covariance
from .._bands import Bands, mask_band
from .._results import Estimate
from .._signals import Signals
from ._estimators import BatchEstimator

_ROUNDING = 1e-12  # of the largest variance, as in mne-connectivity
_DEFAULT_LAGS = 40  # of mne-connectivity


class MultivariateMeasure(NamedTuple):
    """A measure of two regions.

    One that ``has_zero_lag`` terms takes any signal that both regions hold for perfect
    coupling.
    """

    title: str
    is_directed: bool
    has_zero_lag: bool


MULTIVARIATE_MEASURES = {
    "mic": MultivariateMeasure("maximised imaginary coherency", False, False),
    "mim": MultivariateMeasure("multivariate interaction measure", False, False),
    "cacoh": MultivariateMeasure("canonical coherence", False, True),
    "gc": MultivariateMeasure("Granger causality", True, True),
    "gc_tr": MultivariateMeasure("time-reversed Granger causality", True, True),
}


def list_region_pairs(name: str, signals: Signals) -> Array:
    """Return the numbers of each link's seed and target region, (n_links, 2)."""
    assert signals.regions
    if signals.links is not None:
        return np.transpose(signals.links)
    pair = permutations if MULTIVARIATE_MEASURES[name].is_directed else combinations
    return np.array(list(pair(range(len(signals.regions.names)), 2)))


def make_multivariate_options(
    name: str, signals: Signals, epochs: mne.BaseEpochs, most: Any = None
) -> tuple[dict[str, Any], Array]:
    """Return mne-connectivity's ``indices`` and ``rank``, and their pairs of regions.

    A region that the reference makes flat has no links. ``most`` limits the ranks.
    """
    assert signals.regions
    names = signals.regions.names
    members = [
        find_indices(signals.regions.electrodes, each)
        for each in signals.regions.members.values()
    ]
    covariance = sum_covariance(epochs.get_data(copy=False))

    def count_rank(rows: Array) -> int:
        """Return the number of dimensions that some electrodes span."""
        variances = np.linalg.eigvalsh(covariance[np.ix_(rows, rows)])
        scale = max(variances[-1], covariance.diagonal().max())
        return int((variances > _ROUNDING * scale).sum())

    pairs = list_region_pairs(name, signals)
    ranks = np.array([count_rank(each) for each in members])[pairs]
    if most is not None:
        ranks = np.minimum(ranks, _check_rank(most, len(pairs)))
    for (seed, target), own in zip(pairs, ranks, strict=True):
        if not MULTIVARIATE_MEASURES[name].has_zero_lag:
            break
        both = format_names([names[seed], names[target]])
        if set(members[seed]) & set(members[target]):
            raise ValueError(
                f"The regions {both} share an electrode, which {name} would take for "
                "perfect coupling. Choose regions that do not overlap."
            )
        if own.sum() > count_rank(np.r_[members[seed], members[target]]):
            own[own.argmax()] -= 1
            warn(
                f"Under a reference, the regions {both} together lose a dimension, "
                "which would look like perfect coupling. So the rank of the larger one "
                "is lowered by one. Regions that leave out some electrodes avoid this."
            )
    is_defined = ranks.all(axis=1)
    pairs, ranks = pairs[is_defined], ranks[is_defined]
    indices = tuple([members[i].tolist() for i in side] for side in pairs.T)
    return {"indices": indices, "rank": tuple(ranks.T)}, pairs


def _check_rank(rank: Any, n_links: int) -> Array:
    """Return a user's rank as an array that broadcasts to (n_links, 2)."""
    given = np.asarray(rank)
    is_whole = given.dtype.kind in "iu" and (given > 0).all()
    if not is_whole or given.shape not in ((), (2, 1), (2, n_links)):
        raise ValueError(
            "rank must be the number of components to keep of each region, or such "
            f"numbers for the seeds and the targets of {n_links} links, not {rank!r}."
        )
    return given.T


def make_multivariate_estimator(
    name: str, signals: Signals, bands: Bands, **options: Any
) -> BatchEstimator:
    """Return the estimator of a named measure, given mne-connectivity's options."""
    options.pop("faverage", None)
    if options.get("n_components", 1) != 1:
        raise ValueError(
            "A comparison is of the first component. For n_components, use "
            "spectral_connectivity."
        )
    freqs = np.asarray(options.get("cwt_freqs", signals.segments.freqs))
    n_lags = options.get("gc_n_lags", _DEFAULT_LAGS)
    for band, limits in bands.items():
        count = mask_band(freqs, limits).sum()
        if MULTIVARIATE_MEASURES[name].is_directed and n_lags >= 2 * (count - 1):
            raise ValueError(
                f"The band {band!r} holds {count} frequencies, which are too few for "
                f"Granger causality with {n_lags} lags. Give gc_n_lags below "
                f"{2 * (count - 1)}, a wider band, or longer segments"
                f"{mention_option('duration')}."
            )
    return BatchEstimator(partial(_run_mne_connectivity, name, bands, options))


def _run_mne_connectivity(
    name: str, bands: Bands, options: dict[str, Any], signals: Signals
) -> dict[str, Estimate]:
    """Call ``spectral_connectivity_epochs`` for each reference and band."""
    from mne_connectivity import spectral_connectivity_epochs

    assert signals.regions
    n = len(signals.regions.names)
    estimates = {}
    for label in signals.ch_names:
        epochs = signals.to_epochs(label)
        own, pairs = make_multivariate_options(
            name, signals, epochs, options.get("rank")
        )
        by_band = {band: np.full((n, n), np.nan) for band in bands}
        for band, (fmin, fmax) in bands.items() if len(pairs) else ():
            own |= {"fmin": fmin, "fmax": fmax, "verbose": "error"}
            container = spectral_connectivity_epochs(
                epochs, method=name, **options | own
            )
            values = get_stored_values(container).reshape(len(pairs), -1)
            if not MULTIVARIATE_MEASURES[name].is_directed:
                values = np.abs(values)  # A component's sign is arbitrary.
                by_band[band][*pairs.T[::-1]] = values.mean(axis=1)
            by_band[band][*pairs.T] = values.mean(axis=1)
        estimates[label] = Estimate(by_band)
    return estimates
