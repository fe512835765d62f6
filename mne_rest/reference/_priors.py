"""What REST assumes of the sources and the noise: fixed, or learnt from data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import format_names
from .._typing import Array, Head, Sources, Trans
from ..electrodes._cap import Cap
from ..head._lead_field import head_kernel, lead_field_of
from ._covariance import check_has_data, check_varies, data_covariance
from ._estimator import Reg, learn_prior, signal_power
from ._own_noise import own_noise
from ._sample import take_sample
from ._subtract import rows_of

PRIORS = ("uniform", "adaptive", "robust")
_ROBUST_EFFORT = 8  # times the sample that a warning needs
_DEAD = 1e4  # the noise of a flat channel, over the signal's power


@dataclass(frozen=True)
class Prior:
    """The good electrodes' model. ``noise`` is each one's own, beyond ``reg``."""

    names: list[str]
    head_kernel: Array  # before any learning
    kernel: Array
    reg: Reg
    noise: Array


def check_prior(prior: Any, reg: Reg) -> None:
    """Raise unless the prior exists, and goes with this regularisation."""
    if prior not in PRIORS:
        raise ValueError(f"prior must be one of {format_names(PRIORS)}, not {prior!r}.")
    if prior != "uniform" and reg == "toolbox":
        raise ValueError(f"The toolbox has no {prior} prior. Give reg as a number.")


def make_prior(
    prior: str,
    cap: Cap,
    data: list[Any],
    head: Head,
    trans: Trans,
    src: Sources,
    reg: Reg,
) -> Prior:
    """Return the model of a cap's good electrodes. The uniform one ignores ``data``."""
    check_prior(prior, reg)
    if prior != "uniform":
        fix = "learn one with make_rest_reference(raw, ...)"
        check_has_data(data, f"prior={prior!r}", fix)
    if prior == "adaptive":
        field = lead_field_of(cap, head, trans, src)
        placed = field.ch_names
        kernel = field.gain @ field.gain.T
    else:
        placed, kernel = head_kernel(cap, head, trans, src, prior == "robust")
    names = cap.drop_bads(placed)
    good = rows_of(placed, names)
    kernel = learnt = kernel[np.ix_(good, good)]
    noise = np.zeros(len(names))
    if prior == "adaptive":
        covariance = data_covariance(data, names, cap.restored)[0]
        learnt, reg = learn_prior(field.gain[good], covariance, float(reg))
    elif prior == "robust":
        sample = take_sample(data, names, cap.restored, _ROBUST_EFFORT)
        covariance = sample.covariance
        flat = sample.flat
        check_varies(covariance)
        # One flat channel is the reference electrode. Of several, any may be dead.
        live = ~flat if flat.sum() > 1 else np.ones_like(flat)
        among = np.ix_(live, live)
        noise[~live] = _DEAD * signal_power(kernel)
        noise[live] = own_noise(kernel[among], covariance[among]).excess
    return Prior(names, kernel, learnt, reg, noise)
