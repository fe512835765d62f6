"""REST as one weight vector. Arrays in, arrays out.

``K = G Gᵀ`` is the kernel of a lead field ``G`` at infinity, and ``H = I - 11ᵀ/n``.
"""

from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.linalg import helmert

from .._checks import is_number
from .._typing import Array

Reg: TypeAlias = float | Literal["toolbox"]
DEFAULT_REG = 0.1
_TOOLBOX_CUTOFF = 0.05**2
_RELATIVE_CUTOFF = 1e-6**2  # MNE's; below it a single-precision gain is rounding noise


def check_reg(reg: Any, head: Any) -> Reg:
    """Return a valid regularisation for this head."""
    if isinstance(reg, str) and reg == "toolbox":
        if not (isinstance(head, str) and head == "sphere"):
            raise ValueError(
                "reg='toolbox' is an absolute cut-off for the toolbox's own head. "
                "Use it with head='sphere', or give a number."
            )
        return "toolbox"
    if not is_number(reg) or reg < 0:
        raise ValueError(
            "reg is noise power over signal power: give a finite number from 0 up, or "
            f"'toolbox', not {reg!r}."
        )
    return float(reg)


def signal_power(kernel: Array) -> float:
    """Return ``s = trace(H K H) / n``, the power that ``reg`` is relative to."""
    return float(np.diag(kernel).mean() - kernel.mean())


def rest_weights(kernel: Array, reg: Reg) -> Array:
    """Return the w that minimises ``wᵀ (K/s + reg I) w`` with ``sum(w) = 1``.

    It is ``1/n - (H K H + s reg H)⁺ K 1/n``, which also holds for a singular K.
    """
    n = len(kernel)
    if n == 1:
        return np.ones(1)
    differences = helmert(n)
    power, modes = np.linalg.eigh(differences @ kernel @ differences.T)
    if reg == "toolbox":
        kept = power > _TOOLBOX_CUTOFF
    else:
        power += reg * signal_power(kernel)
        kept = power > _RELATIVE_CUTOFF * power[-1]
    modes = differences.T @ modes[:, kept]
    return 1 / n - modes @ (kernel.mean(axis=1) @ modes / power[kept])


def expected_error(kernel: Array, weights: Array, reg: Reg) -> float:
    """Return ``sqrt(n wᵀ A w / trace(A))``, with ``A = K/s + reg I``."""
    noise = 0.0 if reg == "toolbox" else reg * signal_power(kernel)
    residual = weights @ kernel @ weights + noise * weights @ weights
    return float(np.sqrt(max(residual, 0) / (np.diag(kernel).mean() + noise)))
