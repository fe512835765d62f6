"""Average signals or values over regions of electrodes."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array


@dataclass(frozen=True)
class Regions:
    """Named groups of electrodes, which may overlap."""

    members: dict[str, list[str]]

    @property
    def names(self) -> list[str]:
        """The regions' names."""
        return list(self.members)

    @property
    def electrodes(self) -> list[str]:
        """The electrodes of all regions, in the order that ``average`` expects."""
        return list(dict.fromkeys(n for own in self.members.values() for n in own))

    @property
    def matrix(self) -> Array:
        """The weights of each region's mean, of shape (n_regions, n_electrodes)."""
        is_member = np.array(
            [np.isin(self.electrodes, x) for x in self.members.values()]
        )
        return is_member / is_member.sum(axis=1, keepdims=True)

    def average(self, values: Array, has_links: bool) -> Array:
        """Average the values that are defined, over the last axis or the last two.

        A region has no link with itself, as an electrode has none.
        """
        matrix = self.matrix
        sums, counts = (
            x @ matrix.T for x in (np.nan_to_num(values), ~np.isnan(values))
        )
        if has_links:
            sums, counts = matrix @ sums, matrix @ counts * (1 - np.eye(len(matrix)))
        return sums / np.where(counts > 0, counts, np.nan)
