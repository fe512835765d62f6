"""Estimate potentials at infinity, for REST, rREST, derivations and interpolation.

Potentials at infinity have the covariance ``K = G Gᵀ``, each electrode adds white noise
of power λ, and only differences ``v = M φ`` are measured. The best linear estimate is::

    φ = K Mᵀ (M K Mᵀ + λ M Mᵀ)⁺ v

With one common reference, M is ``H = I - 11ᵀ/n``. Arrays in, arrays out.
"""

from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg import helmert

from .._checks import is_number
from .._typing import Array

Reg: TypeAlias = float | Literal["toolbox"]
DEFAULT_REG = 0.1
CRITERIA = ("gcv", "aic", "bic")
_SEARCHED = np.logspace(-6, 2, 401)  # values of reg
_LEARNING_STEPS = 30
_LEAST_LEARNT_REG = 1e-3  # no head model explains a recording better than this
_TOOLBOX_CUTOFF = 0.05**2
_RELATIVE_CUTOFF = 1e-6**2  # MNE's; below it a single-precision gain is rounding noise


def check_reg(reg: object, head_name: str) -> Reg:
    """Return ``reg`` if it is a valid regularisation for this kind of head."""
    if isinstance(reg, str) and reg == "toolbox":
        if head_name != "sphere":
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


def compute_signal_power(kernel: Array) -> float:
    """Return ``s = trace(H K H) / n``, the power that ``reg`` is relative to."""
    return float(np.diag(kernel).mean() - kernel.mean())


def compute_noise_power(kernel: Array, reg: Reg) -> float:
    """Return the noise power λ that ``reg`` stands for, in the unit of the kernel."""
    return 0.0 if reg == "toolbox" else reg * compute_signal_power(kernel)


class Estimator:
    """The estimate for one kernel and one set of measured differences.

    ``derivation`` is M, of shape (n_measured, n_electrodes), and H by default. It may
    have repeated rows, and zero columns for electrodes that were not measured.
    """

    def __init__(self, kernel: Array, derivation: Array | None = None) -> None:
        if derivation is None:
            basis = to_modes = helmert(len(kernel))
        else:
            left, sizes, right = np.linalg.svd(derivation, full_matrices=False)
            kept = sizes > 1e-8 * sizes[0]
            basis = right[kept]
            to_modes = (left[:, kept] / sizes[kept]).T
        # Independent modes of what is measured: their power, their patterns over the
        # electrodes, and how to read them from v.
        power, eigenvectors = np.linalg.eigh(basis @ kernel @ basis.T)
        self.power = np.maximum(power, 0)
        self.kernel = kernel
        self.patterns = eigenvectors.T @ basis
        self.to_modes = (
            self.patterns if derivation is None else eigenvectors.T @ to_modes
        )

    def invert_modes(self, noise: float, cutoff: float | None = None) -> Array:
        """Return each mode's ``1 / (power + λ)``, or 0 for those that are cut off."""
        total = self.power + noise
        kept = total > (cutoff or _RELATIVE_CUTOFF * total[-1])
        return np.divide(1, total, out=np.zeros_like(total), where=kept)

    def make_denoising_matrix(self, noise: float, cutoff: float | None = None) -> Array:
        """Return the matrix from v to the potentials without their sensor noise."""
        return (
            self.kernel
            @ (self.patterns.T * self.invert_modes(noise, cutoff))
            @ self.to_modes
        )

    def make_exact_matrix(self, noise: float, cutoff: float | None = None) -> Array:
        """Return the matrix from v to potentials that keep the measured differences."""
        smooth = self.make_denoising_matrix(noise, cutoff)
        return smooth + self.patterns.T @ (self.to_modes - self.patterns @ smooth)

    def choose_noise(self, covariance: Array, n_samples: int, criterion: str) -> float:
        """Return the λ that is best for the data by "gcv", "aic" or "bic" (Hu 2018)."""
        energy = ((self.to_modes @ covariance) * self.to_modes).sum(axis=1)
        candidates = compute_signal_power(self.kernel) * _SEARCHED
        removed = candidates[:, None] / (self.power + candidates[:, None])
        residual = removed**2 @ energy
        unused = removed.sum(axis=1)
        scores = residual / unused**2
        if criterion != "gcv":
            # The paper's log(RSS) falls without bound as λ vanishes, so the variance
            # of the noise is fixed, at the value under which the data are most likely.
            total = self.power + candidates[:, None]
            scale = (energy / total).mean(axis=1)
            variance = (scale * candidates)[
                (np.log(scale) + np.log(total).mean(1)).argmin()
            ]
            cost = 2 if criterion == "aic" else np.log(n_samples * len(energy))
            scores = residual - cost * variance * unused
        return float(candidates[scores.argmin()])


def compute_rest_weights(
    kernel: Array, reg: Reg, sensor_noise: Array | None = None
) -> Array:
    """Return the weights w, of shape (n_electrodes,), of REST as ``I - 1wᵀ``.

    They minimise ``wᵀ (K + λI) w`` with ``sum(w) = 1``, also for a singular K.
    ``sensor_noise`` is added to the λ of each electrode.
    """
    if len(kernel) == 1:
        return np.ones(1)
    noise = compute_noise_power(kernel, reg)
    if sensor_noise is not None:
        kernel = kernel + np.diag(sensor_noise)
    estimator = Estimator(kernel)
    cutoff = _TOOLBOX_CUTOFF if reg == "toolbox" else None
    inverse = estimator.invert_modes(noise, cutoff)
    mean_potential = (
        estimator.patterns @ kernel.mean(axis=0) * inverse
    ) @ estimator.to_modes
    return 1 / len(kernel) - mean_potential


def compute_reference_weights(
    kernel: Array, reg: Reg, sensor_noise: Array, derivation: Array, shares: Array
) -> Array:
    """Return REST's weights for data ``v = M φ`` against the reference ``sharesᵀ φ``.

    ``derivation`` is M, of shape (n_channels, n_electrodes). REST adds the estimate of
    the reference's potential, so the weights, (n_channels,), need not sum to one.
    """
    estimator = Estimator(kernel + np.diag(sensor_noise), derivation)
    cutoff = _TOOLBOX_CUTOFF if reg == "toolbox" else None
    return -shares @ estimator.make_exact_matrix(
        compute_noise_power(kernel, reg), cutoff
    )


def compute_model_error(
    kernel: Array, error_operator: Array, reg: Reg, sensor_noise: Array | float = 0.0
) -> float:
    """Return the relative error under the model, with ``A = K + λI``.

    ``error_operator`` maps the true potentials to the error: the weights, or a matrix.
    """
    error_operator = np.atleast_2d(error_operator)
    noise = compute_noise_power(kernel, reg)
    residual = (
        (
            (error_operator @ kernel + (noise + sensor_noise) * error_operator)
            * error_operator
        )
        .sum(axis=1)
        .mean()
    )
    return float(np.sqrt(max(residual, 0) / (np.diag(kernel).mean() + noise)))


def learn_source_variances(
    gain: Array, covariance: Array, reg: float
) -> tuple[Array, float]:
    """Return a learnt variance for each column of the gain, and the learnt ``reg``.

    This is sparse Bayesian learning on the channel differences, from a uniform start,
    with multiplicative updates that raise the likelihood of the covariance.
    """
    differences = helmert(len(gain))
    sources = differences @ gain
    data = differences @ covariance @ differences.T
    sources /= np.linalg.norm(sources) / np.sqrt(len(gain))
    data *= len(gain) / np.trace(data)
    variances = np.ones(gain.shape[1])
    noise = max(reg, _LEAST_LEARNT_REG)
    for _ in range(_LEARNING_STEPS):
        model = (sources * variances) @ sources.T + noise * np.eye(len(data))
        precision = np.linalg.inv(model)
        explained = precision @ data @ precision
        numerator = (explained @ sources * sources).sum(0)
        denominator = (precision @ sources * sources).sum(0)
        variances *= np.sqrt(np.maximum(numerator, 0) / np.maximum(denominator, 1e-300))
        noise *= np.sqrt(np.trace(explained) / np.trace(precision))
        noise = max(noise, _LEAST_LEARNT_REG)
    learnt_power = variances @ (sources**2).sum(axis=0) / len(gain)
    return variances, float(noise / learnt_power)
