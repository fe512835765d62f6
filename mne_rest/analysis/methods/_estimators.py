"""Define the two ways in which a method gets from segments to its estimates."""

import operator
from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..._typing import Array
from .._bands import Bands
from .._results import Estimate
from .._signals import Block, Signals

Sums = dict[Any, Any]  # of arrays, or of lists where segments must stay apart


@dataclass(frozen=True)
class StreamingEstimator:
    """An estimator that sums terms over blocks of segments, in one pass.

    ``accumulate`` returns a block's terms. ``finalize`` turns their sums, and the
    number of segments, into each reference's Estimate. ``subsample`` returns smaller
    sums, from which the halves of the data are estimated. ``by_link`` is the
    CrossSpectra, if single links can be estimated alone. ``is_additive`` says that the
    order of the segments does not matter, so that a contrast may permute them.
    """

    accumulate: Callable[[Block], Sums]
    finalize: Callable[[Sums, int], dict[str, Estimate]]
    subsample: Callable[[Sums], Sums] = deepcopy
    by_link: Any = None
    is_additive: bool = True


@dataclass(frozen=True)
class BatchEstimator:
    """An estimator whose ``run`` needs all of a reference's segments at once."""

    run: Callable[[Signals], dict[str, Estimate]]


def sum_blocks(
    blocks: Iterable[Block], accumulate: Callable[[Block], Sums]
) -> tuple[Sums, Array]:
    """Return the sums of the blocks' terms, and the numbers of their segments."""
    sums: Sums = {}
    indices: list[int] = []
    for block in blocks:
        add_terms(sums, accumulate(block))
        indices.extend(block.indices)
        del block  # Free it before the next one is read.
    return sums, np.array(indices, int)


def add_terms(sums: Sums, terms: Sums) -> None:
    """Add a dict of terms, or of such dicts, to a dict of sums in place."""
    for key, term in terms.items():
        if key not in sums:
            sums[key] = term
        elif isinstance(term, dict):
            add_terms(sums[key], term)
        else:
            sums[key] += term


def merge_sums(parts: list[Sums]) -> Sums:
    """Return the key-by-key total of several sums, which are not changed."""
    return {
        key: reduce(operator.add, (part[key] for part in parts)) for key in parts[0]
    }


def make_filtered_estimator(
    signals: Signals,
    bands: Bands,
    term: Callable[[Array], Array],
    finalize: Callable[[Array, int], Any],
    bilinear: bool = False,
    name: str = "value",
) -> StreamingEstimator:
    """Return an estimator that sums a function of band-passed segments.

    ``term`` takes data of shape (n_segments, n_channels, n_times), and ``finalize``
    takes its sum and the number of segments. A ``bilinear`` term, a sum of products of
    two signals, is computed once for all references. A result that is one number is
    called ``name``.
    """

    def accumulate(block: Block) -> Sums:
        """Return ``term`` of a block in each band, under each reference if need be."""
        terms: Sums = {}
        for band, limits in bands.items():
            data = block.filter(limits)
            if bilinear:
                terms[band] = term(data)
            else:
                for label, matrix in signals.matrices.items():
                    terms[label, band] = term(matrix(data))
        return terms

    def finalize_all(sums: Sums, count: int) -> dict[str, Estimate]:
        """Return each reference's Estimate from the sums of ``count`` segments."""
        estimates = {}
        for label, matrix in signals.matrices.items():
            if bilinear:
                totals = {band: matrix.transform_products(sums[band]) for band in bands}
            else:
                totals = {band: sums[label, band] for band in bands}
            by_band = {band: finalize(total, count) for band, total in totals.items()}
            estimates[label] = make_estimate(by_band, name)
        return estimates

    return StreamingEstimator(accumulate, finalize_all)


def make_estimate(by_band: dict[str, Any], name: str = "value") -> Estimate:
    """Return the Estimate of a matrix, a vector or a named number in each band."""
    if np.ndim(next(iter(by_band.values()))) == 0:
        arrays = {band: np.atleast_1d(value) for band, value in by_band.items()}
        scalars = {band: {name: value} for band, value in by_band.items()}
        return Estimate(arrays, scalars=scalars)
    return Estimate(by_band)
