"""Warn of a cap that covers too little of the head for REST."""

from ..._messages import warn
from ..._typing import Array
from .._estimator import DEFAULT_REG, compute_model_error

_FEW_ELECTRODES = 16
_POOR_ERROR = 0.25  # about what the average reference has with a whole cap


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
