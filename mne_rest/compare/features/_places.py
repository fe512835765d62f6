"""Give electrodes, regions and links one axis of places, and shape it back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import Array


@dataclass(frozen=True)
class Places:
    """The electrodes, regions or links that have values, with each link once.

    ``channels`` are those of any reference, so bipolar pairs follow the electrodes.
    ``mask`` marks the places among them, or in their square matrix. ``mirror`` is 1 for
    symmetric matrices, -1 for antisymmetric ones, and else 0.
    """

    channels: list[str]
    mask: Array
    mirror: int = 0

    @classmethod
    def from_estimates(cls, channels: list[str], estimates: Array) -> "Places":
        """Find them in estimates of shape (n_estimates, n_channels[, n_channels])."""
        if estimates.ndim == 2:
            return cls(channels, np.ones(len(channels), bool))
        defined = np.isfinite(estimates).any(axis=0)
        if not defined.any():  # The only link may be that of the reference electrode.
            defined = ~np.eye(len(channels), dtype=bool)
        rounding = 1e-12 * np.abs(np.nan_to_num(estimates)).max(initial=0)
        for mirror in (1, -1):
            if all(
                np.allclose(each, mirror * each.T, atol=rounding, equal_nan=True)
                for each in estimates
            ):
                return cls(channels, np.tril(defined), mirror)
        return cls(channels, np.asarray(defined))

    @cached_property
    def ends(self) -> list[Array]:
        """Each place's channel, and for links then its other channel."""
        channels = np.array(self.channels, object)
        return [channels[index] for index in np.nonzero(self.mask)]

    @cached_property
    def names(self) -> list[str]:
        """The places' names, such as "Pz" or "F4–F3"."""
        return ["–".join(ends) for ends in zip(*self.ends, strict=True)]

    def select(self, channels: list[str]) -> Array:
        """Mask the places that lie within some channels."""
        is_own = np.isin(self.channels, channels)
        return np.all([is_own[index] for index in np.nonzero(self.mask)], axis=0)

    def expand(
        self, values: Array, channels: list[str] | None = None, signed: bool = True
    ) -> Array:
        """Return values of shape (n_places, ...) as a vector or a whole matrix.

        It is over ``channels``, or else over all. The mirror image of an antisymmetric
        link changes its sign if the values are ``signed``.
        """
        full = np.full((*self.mask.shape, *values.shape[1:]), np.nan)
        if self.mirror:
            full[self.mask] = values * (self.mirror if signed else 1)
            full = full.swapaxes(0, 1).copy()
        full[self.mask] = values
        if channels is None:
            return full
        rows = [self.channels.index(name) for name in channels]
        return full[np.ix_(*[rows] * self.mask.ndim)]


def list_channels(by_reference: Iterable[Iterable[str]]) -> list[str]:
    """Return the channels that any reference has, with the baseline's first."""
    return list(dict.fromkeys(name for names in by_reference for name in names))


def join_references(
    estimates: Mapping[str, Array], names: Mapping[str, list[str]], axes: Iterable[int]
) -> Array:
    """Stack each reference's estimates, with NaN at the channels that it lacks.

    ``names`` are each reference's channels, which lie along ``axes`` of its array.
    """
    channels = list_channels(names.values())
    joined = []
    for label, values in estimates.items():
        for axis in axes if names[label] != channels else ():
            gap = np.nan * values.take([0], axis)
            rows = {name: row for row, name in enumerate(names[label])}
            order = [rows.get(name, -1) for name in channels]
            values = np.concatenate([values, gap], axis).take(order, axis)
        joined.append(values)
    return np.array(joined)
