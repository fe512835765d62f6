"""Applying a linear reference to signals, their products and their power.

Most references subtract one signal from every channel, ``T = [I 0] - 1uᵀ``. That costs
a pass over the data where a matrix product costs one per channel.
"""

import numpy as np

from .._typing import Array


def _real(values: Array) -> Array:
    """View complex numbers as pairs along the last axis, for real arithmetic."""
    return np.ascontiguousarray(values).view(float)


def _times(matrix: Array, values: Array) -> Array:
    return (matrix @ _real(values)).view(values.dtype)


class Mix:
    """The real matrix T, of shape (n_channels, n_signals)."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        taken = np.eye(*matrix.shape) - matrix
        is_common = (
            len(matrix) <= matrix.shape[1] and np.ptp(taken, axis=0).max() < 1e-14
        )
        self.common = taken[:1] if is_common else None

    def __len__(self) -> int:
        return len(self.matrix)

    def __call__(self, signals: Array) -> Array:
        """Return ``T x``, for shape (..., n_signals, n)."""
        if self.common is None:
            return _times(self.matrix, signals)
        return signals[..., : len(self), :] - _times(self.common, signals)

    def of_products(self, products: Array, nodes: Array | None = None) -> Array:
        """Return ``T S Tᵀ`` of (..., n_signals, n_signals), or only at ``nodes``."""
        kept = slice(len(self)) if nodes is None else nodes
        if self.common is None:
            matrix = self.matrix[kept]
            return _times(matrix, _times(matrix, products).swapaxes(-1, -2)).swapaxes(
                -1, -2
            )
        rows = _times(self.common, products)
        own = products[..., kept, :]
        part = own[..., kept] if nodes is None else own.take(nodes, axis=-1)
        result = part - rows.take(np.arange(len(self))[kept], axis=-1)
        result -= own @ self.common.T - rows @ self.common.T
        return result


def powers(mixes: dict[str, Mix], signals: Array) -> dict[str, Array]:
    """Sum ``|T x|²`` over the last axis of (..., n_signals, n), for each mix."""
    parts = _real(signals)
    found = {}
    own = np.einsum("...i,...i->...", parts, parts)
    common = {k: mix.common for k, mix in mixes.items() if mix.common is not None}
    if common:
        taken = np.vstack([*common.values()]) @ parts
        shared = taken @ parts.swapaxes(-1, -2)
        size = (taken**2).sum(axis=-1)
        each = np.maximum(own[..., None, :] - 2 * shared + size[..., None], 0)
        found = {k: each[..., i, : len(mixes[k])] for i, k in enumerate(common)}
    return {
        label: found[label] if label in found else (mix(parts) ** 2).sum(axis=-1)
        for label, mix in mixes.items()
    }
