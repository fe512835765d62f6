"""Apply a linear reference to signals, cross-products and power.

Most references subtract one signal from every channel, ``T = [I 0] - 1uᵀ``. That costs
a pass over the data where a matrix product costs one per channel.
"""

import numpy as np

from .._typing import Array


def _view_as_real(values: Array) -> Array:
    """View complex numbers as pairs along the last axis, for real arithmetic."""
    return np.ascontiguousarray(values).view(float)


def _apply_real_matrix(matrix: Array, values: Array) -> Array:
    """Return ``matrix @ values`` for real or complex values, in real arithmetic."""
    return (matrix @ _view_as_real(values)).view(values.dtype)


class ReferenceMatrix:
    """A reference as a real matrix T, of shape (n_channels, n_signals).

    ``common`` is the row u if T subtracts one signal from all channels, and else None.
    """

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
            return _apply_real_matrix(self.matrix, signals)
        return signals[..., : len(self), :] - _apply_real_matrix(self.common, signals)

    def transform_products(self, products: Array, nodes: Array | None = None) -> Array:
        """Return ``T S Tᵀ`` for S of shape (..., n_signals, n_signals).

        ``nodes`` limits the result to those channels.
        """
        kept = slice(len(self)) if nodes is None else nodes
        if self.common is None:
            matrix = self.matrix[kept]
            return _apply_real_matrix(
                matrix, _apply_real_matrix(matrix, products).swapaxes(-1, -2)
            ).swapaxes(-1, -2)
        rows = _apply_real_matrix(self.common, products)
        kept_rows = products[..., kept, :]
        part = kept_rows[..., kept] if nodes is None else kept_rows.take(nodes, axis=-1)
        result = part - rows.take(np.arange(len(self))[kept], axis=-1)
        result -= kept_rows @ self.common.T - rows @ self.common.T
        return result


def sum_power(matrices: dict[str, ReferenceMatrix], signals: Array) -> dict[str, Array]:
    """Sum ``|T x|²`` over the last axis of (..., n_signals, n), for each reference."""
    parts = _view_as_real(signals)
    powers = {}
    unreferenced = np.einsum("...i,...i->...", parts, parts)
    common = {
        k: matrix.common for k, matrix in matrices.items() if matrix.common is not None
    }
    if common:
        taken = np.vstack([*common.values()]) @ parts
        shared = taken @ parts.swapaxes(-1, -2)
        size = (taken**2).sum(axis=-1)
        each = np.maximum(unreferenced[..., None, :] - 2 * shared + size[..., None], 0)
        powers = {k: each[..., i, : len(matrices[k])] for i, k in enumerate(common)}
    return {
        label: powers[label] if label in powers else (matrix(parts) ** 2).sum(axis=-1)
        for label, matrix in matrices.items()
    }
