"""Recognise a reference from the data: its weighted sum of channels is zero."""

import mne
import numpy as np

from ..._messages import suppress_info_logs
from ..._mne_private import make_readable
from ..._typing import Array, Instance

_N_SAMPLES = 1000


def read_excerpt(inst: Instance, names: list[str]) -> Array:
    """Return a few samples from the start of a recording, as (n_names, n_times)."""
    inst = make_readable(inst)
    if isinstance(inst, mne.io.BaseRaw):
        return inst.get_data(names, stop=min(inst.n_times, _N_SAMPLES))
    if isinstance(inst, mne.BaseEpochs):
        with suppress_info_logs():
            return np.hstack([np.empty((len(names), 0)), *inst[:2].get_data(names)])
    return inst.get_data(names)


def is_average_referenced(excerpt: Array) -> bool:
    """Tell whether the mean over channels vanishes, in (n_channels, n_times)."""
    excerpt = excerpt[:, np.isfinite(excerpt).all(axis=0)]
    mean_size = np.linalg.norm(excerpt.mean(axis=0)) * np.sqrt(len(excerpt))
    return bool(mean_size < 1e-3 * np.linalg.norm(excerpt))


def find_reference_channels(excerpt: Array) -> Array:
    """Return a mask of the channels that are flat, or that mirror another one.

    A reference electrode is flat, and two linked ones are each other's negative.
    """
    excerpt = excerpt[:, np.isfinite(excerpt).all(axis=0)]
    products = (excerpt @ excerpt.conj().T).real
    power = np.diag(products)
    return (power + power[:, None] + 2 * products < 1e-10 * power.mean()).any(axis=0)


def is_referenced_to_subset(excerpt: Array) -> bool:
    """Tell whether the plain mean of some channels, and no other sum, is zero."""
    excerpt = excerpt[:, np.isfinite(excerpt).all(axis=0)]
    power, patterns = np.linalg.eigh((excerpt @ excerpt.conj().T).real)
    if not power[0] < 1e-12 * power[-1] < 1e-2 * power[1]:
        return False
    weights = patterns[:, 0] / patterns[np.abs(patterns[:, 0]).argmax(), 0]
    return bool(np.allclose(weights, weights.round().clip(0), atol=1e-3))
