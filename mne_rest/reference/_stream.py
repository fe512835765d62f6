"""REST on a Raw that is never held in memory."""

from typing import Any

import mne
import numpy as np

from .._mne_private import LazyRaw, load_if_mixed_rates
from .._typing import Array, Montage
from ..electrodes._cap import Cap
from ._bookkeeping import record_reference
from ._derivations import plan_derivations
from ._operator import RestReference
from ._replace_channels import tie
from ._restore import restore
from ._subtract import rows_of, subtract, warn_of_gaps


def stream_rest(
    cap: Cap, raw: mne.io.BaseRaw, reference: RestReference, restored: dict[str, Array]
) -> mne.io.BaseRaw:
    """Return what ``set_rest_reference`` would, as a Raw that computes on reading."""
    raw = load_if_mixed_rates(raw)
    header = stand_in(raw)
    if restored:
        restore(header, cap, restored)
    record_reference(header, reference._summary)
    names = header.ch_names
    scalp = rows_of(names, cap.scalp)
    warned = np.zeros(len(reference.ch_names), bool)

    def convert(data: Array) -> Array:
        if restored:
            data = np.vstack([data, np.zeros_like(data[:1])])
        signal, gaps = reference._signal(data, names)
        warn_of_gaps(reference.ch_names, gaps * ~warned)
        warned[gaps > 0] = True
        subtract(data, scalp, signal)
        return data

    return LazyRaw(raw, header.info, raw.annotations.copy(), convert)


def stream_derivations(
    raw: mne.io.BaseRaw, montage: Montage, **options: Any
) -> mne.io.BaseRaw:
    """Return what ``rest_from_derivations`` would, computed on reading."""
    raw = load_if_mixed_rates(raw)
    plan = plan_derivations(raw, "auto", montage, **options)
    names = list(raw.ch_names)
    kept = rows_of(names, plan.kept(names))
    annotations = raw.annotations.copy()
    tie(annotations, plan.heirs(annotations))

    def convert(data: Array) -> Array:
        return np.vstack([plan.convert(data, names), data[kept]])

    return LazyRaw(raw, plan.apply(stand_in(raw)).info, annotations, convert)


def stand_in(raw: mne.io.BaseRaw) -> mne.io.RawArray:
    """Return one sample with the recording's Info, to work out the new Info on."""
    return mne.io.RawArray(
        np.zeros((raw.info["nchan"], 1)), raw.info.copy(), verbose="error"
    )
