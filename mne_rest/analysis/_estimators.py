"""The two ways in which a method gets from segments to its estimates."""

import operator
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from .._typing import Array
from ._bands import Band, band_passed
from ._estimates import Estimate
from ._signals import Block, Signals

Bands = dict[str, Band]
Estimates = dict[str, Estimate]  # by the references' labels
Sums = dict[Any, Any]  # of arrays, or of lists where segments must stay apart


@dataclass(frozen=True)
class Summed:
    """Each block gives terms, and their sums over so many segments the estimates.

    ``narrow`` turns sums into smaller ones, from which halves are estimated.
    """

    terms: Callable[[Block], Sums]
    finish: Callable[[Sums, int], Estimates]
    narrow: Callable[[Sums], Sums] = deepcopy


@dataclass(frozen=True)
class Whole:
    """The estimates need a reference's segments all together, after the pass."""

    run: Callable[[Signals], Estimates]


def add(sums: Sums, terms: Sums) -> None:
    """Add terms to sums, which take over those that they lack."""
    for key, term in terms.items():
        if key in sums:
            sums[key] += term
        else:
            sums[key] = term


def total(parts: list[Sums]) -> Sums:
    """Return the sum of several, which are not changed."""
    return {
        key: reduce(operator.add, (part[key] for part in parts)) for key in parts[0]
    }


def filtered(
    signals: Signals,
    bands: Bands,
    term: Callable[[Array], Array],
    finish: Callable[[Array, int], Any],
    bilinear: bool = False,
    name: str = "value",
) -> Summed:
    """Make a method of a function of band-passed segments.

    A ``bilinear`` term, a sum of products of two signals, is computed once for all
    references. A result that is one number gets ``name``.
    """

    def terms(block: Block) -> Sums:
        found: Sums = {}
        for band, limits in bands.items():
            data = band_passed(block.data, signals.segments.sfreq, limits)
            if bilinear:
                found[band] = term(data)
            else:
                found |= {
                    (k, band): term(reference_matrix(data))
                    for k, reference_matrix in signals.matrices.items()
                }
        return found

    def estimates(sums: Sums, count: int) -> Estimates:
        found = {}
        for label, reference_matrix in signals.matrices.items():
            by_band = {
                band: finish(
                    reference_matrix.transform_products(sums[band])
                    if bilinear
                    else sums[label, band],
                    count,
                )
                for band in bands
            }
            found[label] = as_estimate(by_band, name)
        return found

    return Summed(terms, estimates)


def as_estimate(by_band: dict[str, Any], name: str = "value") -> Estimate:
    """Wrap matrices, vectors, or numbers that get this name."""
    n_axes = np.ndim(next(iter(by_band.values())))
    if n_axes == 0:
        return Estimate.single(name, by_band)
    return Estimate("links" if n_axes == 2 else "channels", by_band)
