"""Warn about faults in the data or the cap that would spoil a reference."""

from itertools import compress

import numpy as np

from ..._messages import (
    format_names,
    format_option,
    mention_option,
    warn,
)
from ..._typing import Array, Instance
from ...electrodes._position_repair import MIN_ELECTRODES
from .._estimator import (
    DEFAULT_REG,
    compute_model_error,
    compute_noise_power,
)
from ._dead_inputs import find_dead_inputs
from ._sampling import ElectrodeMap, sample_data
from ._sensor_noise import compute_noise_sizes, estimate_sensor_noise

_MAX_LEAKAGE = 0.3  # of the median channel's amplitude
# If less of the power is left without the mains, only their sidebands remain.
_MIN_NON_MAINS = 0.5
_NO_WEIGHT = 1e-3
_FEW_ELECTRODES = 16
_POOR_ERROR = 0.25  # about what the average reference has with a whole cap
_PARTNERS = 2
_FEWEST = 13  # electrodes
_ONE_PATTERN = 0.62  # its share of all, beyond which there is too little else to judge
_STRUCTURED = 0.55  # the partners' mean correlation
_AGREES = 0.6  # the neighbours', over that; real caps have 0.85 or more


def warn_about_faults(
    data: list[Instance],
    electrodes: ElectrodeMap,
    kernel: Array,
    weights: Array,
    positions: dict[str, Array],
    remedy: str,
) -> None:
    """Check a sample of the data, and warn of dead, noisy or misplaced electrodes.

    ``kernel`` and ``weights`` are REST's, over the electrodes' names. ``remedy`` ends
    the advice about a faulty electrode.
    """
    sample = sample_data(data, electrodes)
    if not sample.covariance.any():
        return
    dead = find_dead_inputs(kernel, sample, electrodes.locate(positions))
    is_harmful = (np.abs(weights[dead]) > _NO_WEIGHT).any()
    _warn_if_dead(electrodes.names, dead, sample.flat, remedy if is_harmful else "")
    # Dead inputs would get their sound neighbours blamed.
    if (live := ~dead).sum() < MIN_ELECTRODES:
        return
    among = np.ix_(live, live)
    names = list(compress(electrodes.names, live))
    covariance = sample.covariance[among]
    kernel = kernel[among] if dead.any() else kernel
    noise = estimate_sensor_noise(kernel, covariance)
    mismatch = detect_montage_mismatch(
        kernel, sample.select_halves(live), noise.trusted
    )
    if mismatch:  # The mains can have any pattern, so it must hold without them too.
        quiet = sample_data(data, electrodes, mains=False)
        left = np.median(np.diag(quiet.covariance[among])) / np.median(
            np.diag(covariance)
        )
        mismatch = (
            detect_montage_mismatch(kernel, quiet.select_halves(live), noise.trusted)
            if left > _MIN_NON_MAINS
            else None
        )
    if mismatch:
        warn(
            "The data contradict the electrodes' positions: neighbours correlate by "
            f"{mismatch[0]:.2f}, and each electrode's closest matches by "
            f"{mismatch[1]:.2f}. Unless the data are not EEG, the cap is another or "
            "its labels are out of order, which can cost all that REST gains. Correct "
            "the labels, or pass the cap's own positions with "
            f"{format_option('montage')}."
        )
        return  # Sound electrodes would look faulty.
    shares = np.abs(weights[live]) * compute_noise_sizes(kernel, covariance, noise)
    faulty = {
        names[i]: shares[i] for i in np.argsort(-shares) if shares[i] > _MAX_LEAKAGE
    }
    if not faulty:
        return
    n_channels = len(set(faulty) & set(electrodes.channels))
    advice = f"Mark {'them' if n_channels > 1 else 'it'} as bad"
    advice += mention_option("bads")
    if n_channels < len(faulty):
        advice = (
            "The recording reference was loose, or is not the one given. Leave "
            f"{format_option('recording_ref')} out"
        )
        advice += " and mark the faulty channels as bad" if n_channels else ""
    listed = ", ".join(f"{name!r} ({share:.0%})" for name, share in faulty.items())
    warn(
        "Under REST, one electrode's own noise enters all other channels, and changes "
        f"them by about this much: {listed}. {advice}{remedy}."
    )


def _warn_if_dead(names: list[str], dead: Array, flat: Array, remedy: str) -> None:
    """Name the inputs that record no EEG, if there are any."""
    if not dead.any():
        return
    listed = format_names(compress(names, dead), 40)
    if dead.sum() > 1 and flat[dead].all():
        warn(
            f"{listed} are flat, and only one can be the reference electrode. Mark the "
            "others as bad."
        )
        return
    problem, them = "is flat, but does not fit the reference electrode", "it"
    if dead.sum() > 1:
        problem, them = "are flat or hold the same signal", "them"
    warn(
        f"{listed} {problem}. Inputs that are unplugged, railed or bridged spoil all "
        f"other channels. Mark {them} as bad{mention_option('bads')}{remedy}."
    )


def warn_about_coverage(kernel: Array, error_operator: Array, n_pairs: int = 0) -> None:
    """Warn if a cap's error under the model is high, or it has few electrodes.

    ``error_operator`` maps the true potentials to the error. Every cap is judged at the
    default noise level, whatever ``reg`` was asked for.
    """
    error = compute_model_error(kernel, error_operator, DEFAULT_REG)
    n_electrodes = len(kernel)
    if error > _POOR_ERROR:
        problem = f"These {n_electrodes} electrodes cover too little of the head"
    elif n_electrodes < _FEW_ELECTRODES:
        problem = f"{n_electrodes} electrodes are few for REST"
    else:
        return
    fix = "If more were recorded, re-reference with all and pick channels afterwards."
    if n_pairs:
        problem = (
            f"{n_pairs} pairs leave much of the {n_electrodes} electrodes unmeasured"
        )
        fix = "If a copy with a common reference exists, use that."
    warn(
        f"{problem}: the error under the model is {error:.0%}, and on real "
        f"data it is larger. {fix}"
    )


def detect_montage_mismatch(
    kernel: Array, halves: Array, trusted: Array
) -> tuple[float, float] | None:
    """Return two mean correlations if the data contradict the positions, else None.

    The first is between neighbours, and the second between each electrode and its best
    matches. Those are chosen in one half of the data and measured in the other, so
    noise without structure has none. ``halves`` are covariances, (2, n, n), and
    ``trusted`` marks the electrodes to use.
    """
    if (n := trusted.sum()) < _FEWEST:
        return None
    kernel = kernel.compress(trusted, 0).compress(trusted, 1)
    halves = _to_average_reference(halves.compress(trusted, 1).compress(trusted, 2))
    power = np.diagonal(halves, axis1=1, axis2=2)
    if power.min() <= 1e-12 * power.mean():
        return None
    correlations = _to_correlations(halves)
    neighbours = _find_smallest(np.diag(kernel) - 2 * kernel)
    near = np.take_along_axis(correlations.mean(axis=0), neighbours, axis=1).mean()
    best = np.take_along_axis(
        correlations[::-1], _find_smallest(-correlations), axis=2
    ).mean()
    if best < _STRUCTURED or near > _AGREES * best:
        return None
    if np.linalg.eigvalsh(correlations.mean(axis=0))[-1] > _ONE_PATTERN * n:
        return None
    # A few sources make distant electrodes alike, and neighbours no more so.
    model = _to_average_reference(
        kernel + compute_noise_power(kernel, DEFAULT_REG) * np.eye(n)
    )
    expected = np.take_along_axis(_to_correlations(model), neighbours, axis=1).mean()
    return (near, best) if near < _AGREES * expected else None


def _to_average_reference(products: Array) -> Array:
    """Return covariances, of shape (..., n, n), under the average reference."""
    products = products - products.mean(axis=-1, keepdims=True)
    products -= products.mean(axis=-2, keepdims=True)
    return products


def _to_correlations(products: Array) -> Array:
    """Return the correlations of covariances of shape (..., n, n)."""
    sizes = np.sqrt(np.diagonal(products, axis1=-2, axis2=-1))
    correlations = products / sizes[..., :, None]
    correlations /= sizes[..., None, :]
    return correlations


def _find_smallest(values: Array) -> Array:
    """Return for each row the columns of its smallest values, off the diagonal."""
    others = np.where(np.eye(values.shape[-1], dtype=bool), np.inf, values)
    # A view would keep the whole order in memory.
    return np.argpartition(others, _PARTNERS, axis=-1)[..., :_PARTNERS].copy()
