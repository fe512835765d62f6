"""Every reference scheme, as a linear map on a cap's scalp channels."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import mne
import numpy as np

from .._checks import is_number
from .._messages import format_names, warn
from .._typing import Array, Head, Instance, Reference, Sources, Trans
from ..electrodes._cap import Cap
from ._bookkeeping import Summary, check_common_reference
from ._covariance import check_has_data, data_covariance
from ._estimator import CRITERIA, DEFAULT_REG, Estimator, Reg, signal_power
from ._local import hjorth_matrix, laplacian_matrix
from ._operator import RestReference
from ._rest import reference_for
from ._subtract import rows_of

_MASTOID_PAIRS = (("M1", "M2"), ("A1", "A2"), ("TP9", "TP10"))
_CHAINS = (
    ("Fp1", "F7", "T7", "P7", "O1"),
    ("Fp1", "F3", "C3", "P3", "O1"),
    ("Fp2", "F8", "T8", "P8", "O2"),
    ("Fp2", "F4", "C4", "P4", "O2"),
    ("Fz", "Cz", "Pz"),
)
_MIDLINE = 0.005  # m


@dataclass(frozen=True)
class Scheme:
    """``outputs = matrix @ inputs``; the median scheme then subtracts their median.

    ``used`` are the inputs that enter other channels' reference.
    """

    kind: Literal["recorded", "unipolar", "median", "local", "laplacian", "bipolar"]
    summary: Summary
    inputs: list[str]
    outputs: list[str]
    matrix: Array
    used: list[str]
    rest: RestReference | None = None


def _unipolar(
    cap: Cap, summary: Summary, used: list[str], rest: RestReference | None = None
) -> Scheme:
    matrix = np.eye(len(cap.scalp))
    matrix[:, rows_of(cap.scalp, used)] -= rest.weights if rest else 1 / len(used)
    return Scheme("unipolar", summary, cap.scalp, cap.scalp, matrix, used, rest)


def _whole_cap(cap: Cap) -> list[str]:
    cap.warn_unused_channels(cap.identified)
    used = cap.drop_bads(cap.identified)
    if len(used) < 2:
        raise ValueError(
            "Fewer than two scalp electrodes are good. Check info['bads']."
        )
    return used


def _stored(cap: Cap, reference: RestReference) -> Scheme:
    rest = reference._prepared_for(cap)
    return _unipolar(cap, rest._summary, rest.ch_names, rest)


def _rest(
    cap: Cap,
    data: list[Instance],
    head: Head = "template",
    trans: Trans = None,
    src: Sources = None,
    reg: Reg = DEFAULT_REG,
    prior: str = "uniform",
) -> Scheme:
    return _stored(cap, reference_for(cap, data, head, trans, src, reg, prior))


def _rrest(
    cap: Cap,
    data: list[Instance],
    head: Head = "template",
    trans: Trans = None,
    src: Sources = None,
    reg: Any = "gcv",
) -> Scheme:
    chosen = isinstance(reg, str) and reg.lower() in CRITERIA
    if not (chosen or is_number(reg)):
        raise ValueError(
            f"reg must be a number or {format_names(CRITERIA)}, not {reg!r}."
        )
    if chosen:
        check_has_data(data, f"reg={reg!r}", "give reg as a number")
    rest = reference_for(cap, [], head, trans, src, DEFAULT_REG if chosen else reg)
    rest = rest._prepared_for(cap)
    estimator = Estimator(rest._kernel)
    power = signal_power(rest._kernel)
    how = ""
    if chosen:
        covariance, n_samples = data_covariance(data, rest.ch_names)
        how = f" by {reg.upper()}"
        reg = estimator.choose_noise(covariance, n_samples, reg.lower()) / power
    summary = Summary("rREST", f"head={rest.head}, reg={reg:.3g}{how}", rest.head)
    return _denoised(cap, summary, rest.ch_names, estimator, reg * power)


def _rar(cap: Cap, reg: Any = None) -> Scheme:
    if not is_number(reg) or reg < 0:
        raise ValueError(
            "rAR shrinks all channels alike, so no criterion can choose its strength. "
            f"Give reg, the noise power over the signal power, not {reg!r}."
        )
    used = _whole_cap(cap)
    return _denoised(
        cap, Summary("rAR", f"reg={reg:g}"), used, Estimator(np.eye(len(used))), reg
    )


def _denoised(
    cap: Cap, summary: Summary, used: list[str], estimator: Estimator, noise: float
) -> Scheme:
    """Denoise the electrodes used, and shift the others to the same reference."""
    exact = estimator.exact(noise)
    rows = rows_of(cap.scalp, used)
    matrix = np.eye(len(cap.scalp))
    matrix[:, rows] -= (np.eye(len(used)) - exact).mean(axis=0)
    if noise:
        matrix[np.ix_(rows, rows)] = estimator.denoising(noise)
    return Scheme("local", summary, cap.scalp, cap.scalp, matrix, used)


def _average(cap: Cap) -> Scheme:
    used = _whole_cap(cap)
    return _unipolar(cap, Summary(f"average of {len(used)} electrodes"), used)


def _median(cap: Cap) -> Scheme:
    used = _whole_cap(cap)
    names = cap.scalp
    summary = Summary(f"median of {len(used)} electrodes")
    return Scheme("median", summary, names, names, np.eye(len(names)), used)


def _recorded(cap: Cap) -> Scheme:
    names = cap.scalp
    return Scheme(
        "recorded", Summary("as recorded"), names, names, np.eye(len(names)), []
    )


def _electrodes(cap: Cap, wanted: list[str]) -> Scheme:
    split = [[name] if name in cap.scalp else name.split("+") for name in wanted]
    found = {name: cap.find(name) for names in split for name in names}
    if missing := [name for name, channel in found.items() if channel is None]:
        raise ValueError(
            f"The reference {format_names(missing)} is neither a scalp electrode of "
            f"this recording ({format_names(cap.scalp, 6)}) nor a scheme "
            f"({format_names(SCHEMES, 20)})."
        )
    used = list(dict.fromkeys(filter(None, found.values())))
    if bad := [name for name in used if name in cap.info["bads"]]:
        raise ValueError(
            f"{format_names(bad)} is marked as bad and would spoil every channel. "
            "Interpolate it, or choose another reference."
        )
    cap.warn_unused_channels(cap.scalp)
    return _unipolar(cap, Summary(" and ".join(used)), used)


def mastoid_pair(cap: Cap) -> list[str] | None:
    """Return the first pair of good mastoid-like channels, left then right."""
    skipped: list[str] = []
    for pair in _MASTOID_PAIRS:
        found = [channel for site in pair if (channel := cap.find_at_site(site))]
        if len(cap.drop_bads(found)) == 2:
            if skipped:
                warn(
                    f"{format_names(skipped)} is bad or left out; using "
                    f"{format_names(found)}."
                )
            return found
        skipped += [name for name in found if name in cap.info["bads"]]
    return None


def _required_mastoids(cap: Cap) -> list[str]:
    if pair := mastoid_pair(cap):
        return pair
    raise ValueError(
        "No pair M1/M2, A1/A2 or TP9/TP10 is present and not marked as bad. Name the "
        "reference electrodes instead, as in ['T9', 'T10'] or ['EXG1', 'EXG2']."
    )


def _mastoids(cap: Cap) -> Scheme:
    return _electrodes(cap, _required_mastoids(cap))


def _contralateral(cap: Cap) -> Scheme:
    """Midline electrodes, and those of unknown side, get the mean of both ears."""
    pair = _required_mastoids(cap)
    electrodes = cap.electrodes
    side = np.zeros(len(cap.scalp))
    x = electrodes.normalized[:, 0]
    side[rows_of(cap.scalp, electrodes.names)] = np.sign(x) * (np.abs(x) > _MIDLINE)
    for name, site in cap.sites.items():
        last = site.removesuffix("h")[-1]
        side[cap.scalp.index(name)] = 0 if last == "z" else (-1) ** int(last)
    matrix = np.eye(len(side))
    matrix[:, rows_of(cap.scalp, pair)] -= np.column_stack([1 + side, 1 - side]) / 2
    summary = Summary("contralateral", " and ".join(pair))
    return Scheme("local", summary, cap.scalp, cap.scalp, matrix, pair)


def _bipolar(cap: Cap) -> Scheme:
    channel = {site: name for name, site in cap.sites.items() if cap.drop_bads([name])}
    chain = [pair for sites in _CHAINS for pair in pairwise(sites)]
    pairs = [pair for pair in chain if set(pair) <= set(channel)]
    absent = sorted({site for pair in chain for site in pair} - set(channel))
    if len(pairs) < 2:
        raise ValueError(
            f"The bipolar chain needs 10-20 sites, and {format_names(absent)} are "
            "missing or bad. For other pairs use mne.set_bipolar_reference."
        )
    if absent:
        warn(
            f"{format_names(absent)} are missing or bad, so their bipolar pairs are "
            "omitted."
        )
    used = list(dict.fromkeys(channel[site] for pair in pairs for site in pair))
    unit = dict(zip(used, np.eye(len(used)), strict=True))
    matrix = np.array([unit[channel[a]] - unit[channel[b]] for a, b in pairs])
    outputs = [f"{a}-{b}" for a, b in pairs]
    return Scheme(
        "bipolar",
        Summary("bipolar", f"{len(pairs)} pairs"),
        used,
        outputs,
        matrix,
        used,
    )


def _hjorth(cap: Cap) -> Scheme:
    cap.shifts_unplaced = False
    names = cap.electrodes.names
    matrix = hjorth_matrix(cap.electrodes)
    return Scheme(
        "local",
        Summary("Hjorth", "4 neighbours"),
        names,
        names,
        matrix,
        cap.drop_bads(names),
    )


def _laplacian(cap: Cap) -> Scheme:
    cap.shifts_unplaced = False
    names = cap.drop_bads(cap.electrodes.names)
    matrix = laplacian_matrix(cap.electrodes, cap.info)
    return Scheme("laplacian", Summary("spline Laplacian"), names, names, matrix, names)


SCHEMES: dict[str, Callable[..., Scheme]] = {
    "rest": _rest,
    "rrest": _rrest,
    "average": _average,
    "rar": _rar,
    "median": _median,
    "mastoids": _mastoids,
    "contralateral": _contralateral,
    "bipolar": _bipolar,
    "hjorth": _hjorth,
    "laplacian": _laplacian,
    "recorded": _recorded,
}


def resolve(reference: Reference, cap: Cap, data: list[Instance]) -> Scheme:
    """Turn any public form of a reference into its scheme. Some learn from ``data``."""
    options: dict[str, Any] = {}
    if isinstance(reference, Mapping):
        if "scheme" not in reference:
            raise ValueError(
                "A reference given as a dict needs the key 'scheme', as in "
                "{'scheme': 'rest', 'head': 'sphere'}."
            )
        options = dict(reference)
        reference = options.pop("scheme")
    build: Callable[..., Scheme]
    arguments: tuple
    if isinstance(reference, RestReference):
        build = _stored
        arguments = (cap, reference)
    elif isinstance(reference, str) and reference.lower() in SCHEMES:
        build = SCHEMES[reference.lower()]
        arguments = (cap,)
        if build in (_rest, _rrest):
            arguments += (data,)
    else:
        build = _electrodes
        arguments = (cap, _channel_list(reference))
    accepted = list(inspect.signature(build).parameters)[len(arguments) :]
    if unknown := [name for name in options if name not in accepted]:
        raise TypeError(
            f"The reference {reference!r} has no option {format_names(unknown)}. It "
            f"takes {format_names(accepted) or 'none'}."
        )
    if build is not _recorded:
        check_common_reference(cap.info)
    scheme = build(*arguments, **options)
    mne.utils.logger.info(f"Reference: {scheme.summary}.")
    return scheme


def _channel_list(reference: Reference) -> list[str]:
    names: Any = [reference] if isinstance(reference, str) else reference
    is_list = isinstance(names, list | tuple | np.ndarray) and len(names)
    if not (is_list and all(isinstance(name, str) for name in names)):
        raise TypeError(
            f"A reference is a scheme ({format_names(SCHEMES, 20)}), a channel name, a "
            f"list of channel names or a RestReference, not {reference!r}."
        )
    return [str(name) for name in names]
