"""Build each reference scheme for a cap.

Every ``build_`` function takes the Recording and the scheme's options.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import mne
import numpy as np
from scipy.spatial.distance import cdist

from ..._checks import is_number
from ..._global_state import silence_mne
from ..._messages import choose_wording, format_names, format_option, warn
from ..._typing import Array
from ...electrodes._cap import Cap
from ...electrodes._frames import fit_sphere
from ...electrodes._name_matching import find_indices
from ...electrodes._placement import Electrodes
from ...electrodes._stated_reference import MASTOID_PAIRS
from .._estimator import CRITERIA, DEFAULT_REG, Estimator, compute_signal_power
from .._record import ReferenceDescription
from ..quality._sampling import ElectrodeMap, check_has_data, compute_covariance
from ..rest._apply import adapt_rest, fit_rest
from ..rest._recording import Recording
from ..rest._rest_reference import RestReference, get_solution
from ..rest._settings import RestSettings
from ..rest._solution import RestSolution, solve_rest
from ._scheme import Scheme, SchemeKind, make_identity_scheme, make_unipolar_scheme

_CHAINS = (
    ("Fp1", "F7", "T7", "P7", "O1"),
    ("Fp1", "F3", "C3", "P3", "O1"),
    ("Fp2", "F8", "T8", "P8", "O2"),
    ("Fp2", "F4", "C4", "P4", "O2"),
    ("Fz", "Cz", "Pz"),
)
_MIDLINE = 0.005  # m
_NEIGHBOURS = 4


def build_from_weights(recording: Recording, reference: RestReference) -> Scheme:
    """Return the scheme that applies a stored RestReference to this cap."""
    return _build_from_rest(recording, get_solution(reference))


def build_from_electrodes(cap: Cap, channels: list[str]) -> Scheme:
    """Return the scheme that subtracts the mean of some of the cap's channels."""
    if bad := [name for name in channels if name in cap.info["bads"]]:
        raise ValueError(
            f"{format_names(bad)} is marked as bad and would spoil every channel. "
            "Interpolate it, or choose another reference."
        )
    cap.warn_unused_channels(cap.scalp)
    return _build_mean(cap, " and ".join(channels), channels)


def build_rest(recording: Recording, **options: Any) -> Scheme:
    """Return REST, with the fields of RestSettings as options."""
    solution = fit_rest(recording, RestSettings(**options))
    return _build_from_rest(recording, replace(solution, restored=None))


def build_rrest(recording: Recording, reg: float | str = "gcv", **head: Any) -> Scheme:
    """Return regularised REST (Hu 2018), whose ``reg`` a criterion may choose."""
    cap = recording.cap
    criterion = reg.lower() if isinstance(reg, str) else None
    if not (criterion in CRITERIA or is_number(reg)):
        raise ValueError(
            f"reg must be a number or {format_names(CRITERIA)}, not {reg!r}."
        )
    if criterion:
        check_has_data(recording.data, f"reg={reg!r}", "give reg as a number")
    strength = DEFAULT_REG if criterion else float(reg)
    rest = solve_rest(cap, [], RestSettings(**head, reg=strength)).adapt_to(cap)
    used = rest.model.channels
    estimator = Estimator(rest.model.kernel)
    power = compute_signal_power(rest.model.kernel)
    how = ""
    if criterion:
        covariance, n_samples = compute_covariance(recording.data, ElectrodeMap(used))
        strength = estimator.choose_noise(covariance, n_samples, criterion) / power
        how = f" by {criterion.upper()}"
    description = ReferenceDescription(
        "rREST", head=rest.head, reg=f"{strength:.3g}{how}"
    )
    return _build_denoised(cap, description, used, estimator, strength * power)


def build_rar(recording: Recording, reg: float | None = None) -> Scheme:
    """Return the regularised average reference (Hu 2018)."""
    cap = recording.cap
    if not is_number(reg) or reg < 0:
        raise ValueError(
            "rAR shrinks all channels alike, so no criterion can choose its strength. "
            f"Give reg, the noise power over the signal power, not {reg!r}."
        )
    used = _get_good_electrodes(cap)
    description = ReferenceDescription("rAR", reg=float(reg))
    return _build_denoised(cap, description, used, Estimator(np.eye(len(used))), reg)


def build_average(recording: Recording) -> Scheme:
    """Return the average of the good electrodes as the reference."""
    cap = recording.cap
    used = _get_good_electrodes(cap)
    return _build_mean(cap, f"average of {len(used)} electrodes", used)


def build_median(recording: Recording) -> Scheme:
    """Return the median of the good electrodes as the reference."""
    cap = recording.cap
    used = _get_good_electrodes(cap)
    description = ReferenceDescription(f"median of {len(used)} electrodes")
    identity = np.eye(len(cap.scalp))
    return Scheme(SchemeKind.MEDIAN, description, cap.scalp, cap.scalp, identity, used)


def build_recorded(recording: Recording) -> Scheme:
    """Return the scheme that leaves the data as they are."""
    cap = recording.cap
    description = ReferenceDescription("as recorded")
    return make_identity_scheme(cap, SchemeKind.RECORDED, description)


def build_mastoids(recording: Recording) -> Scheme:
    """Return the mean of the two mastoids, or of the nearest pair, as the reference."""
    cap = recording.cap
    return build_from_electrodes(cap, _require_mastoids(cap))


def build_contralateral(recording: Recording) -> Scheme:
    """Return each side against the opposite mastoid, and the midline against both."""
    cap = recording.cap
    pair = _require_mastoids(cap)
    electrodes = cap.electrodes
    side = np.zeros(len(cap.scalp))  # -1 on the left, and 1 on the right
    x = electrodes.normalized[:, 0]
    placed = find_indices(cap.scalp, electrodes.names)
    side[placed] = np.where(np.abs(x) > _MIDLINE, np.sign(x), 0)
    for name, site in cap.sites.items():
        last = site.removesuffix("h")[-1]
        if last == "z":
            side[cap.scalp.index(name)] = 0
        else:
            side[cap.scalp.index(name)] = -1 if int(last) % 2 else 1
    matrix = np.eye(len(side))
    shares = np.column_stack([1 + side, 1 - side]) / 2
    matrix[:, find_indices(cap.scalp, pair)] -= shares
    description = ReferenceDescription("contralateral", " and ".join(pair))
    return Scheme(SchemeKind.LOCAL, description, cap.scalp, cap.scalp, matrix, pair)


def build_bipolar(recording: Recording) -> Scheme:
    """Return the pairs of the longitudinal bipolar montage that this cap has."""
    cap = recording.cap
    channel = {site: name for name, site in cap.sites.items() if cap.drop_bads([name])}
    all_pairs = [pair for sites in _CHAINS for pair in pairwise(sites)]
    pairs = [pair for pair in all_pairs if set(pair) <= set(channel)]
    absent = sorted({site for pair in all_pairs for site in pair} - set(channel))
    if len(pairs) < 2:
        raise ValueError(
            f"The bipolar chain needs 10-20 sites, and {format_names(absent)} are "
            "missing or bad. "
            + choose_wording(
                "For other pairs use mne.set_bipolar_reference.",
                "Choose other --references.",
            )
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
    description = ReferenceDescription("bipolar", f"{len(pairs)} pairs")
    return Scheme(SchemeKind.BIPOLAR, description, used, outputs, matrix, used)


def build_hjorth(recording: Recording) -> Scheme:
    """Return each electrode against its good neighbours, by inverse distance."""
    cap = recording.cap
    cap.rereferences_unplaced = False
    names = cap.electrodes.names
    distances = cdist(cap.electrodes.normalized, cap.electrodes.normalized)
    distances[(distances == 0) | ~cap.electrodes.good] = np.inf
    further = np.argsort(distances, axis=1, kind="stable")[:, _NEIGHBOURS:]
    np.put_along_axis(distances, further, np.inf, axis=1)
    weights = 1 / distances
    matrix = np.eye(len(names)) - weights / weights.sum(axis=1, keepdims=True)
    description = ReferenceDescription("Hjorth", "4 neighbours")
    used = cap.drop_bads(names)
    return Scheme(SchemeKind.LOCAL, description, names, names, matrix, used)


def build_laplacian(recording: Recording) -> Scheme:
    """Return the spherical spline Laplacian of the good electrodes."""
    cap = recording.cap
    cap.rereferences_unplaced = False
    names = cap.drop_bads(cap.electrodes.names)
    matrix = make_laplacian_matrix(cap.electrodes, cap.info)
    description = ReferenceDescription("spline Laplacian")
    return Scheme(SchemeKind.LAPLACIAN, description, names, names, matrix, names)


def find_mastoids(cap: Cap) -> tuple[list[str], list[str]]:
    """Return the first good mastoid-like pair, left first, and any bad ones before."""
    skipped: list[str] = []
    for pair in MASTOID_PAIRS:
        found = [channel for site in pair if (channel := cap.find_at_site(site))]
        if len(cap.drop_bads(found)) == 2:
            return found, skipped
        skipped += [name for name in found if name in cap.info["bads"]]
    return [], skipped


def _require_mastoids(cap: Cap) -> list[str]:
    """Return the left and right mastoid channels, or raise if the cap has none."""
    pair, skipped = find_mastoids(cap)
    if pair and skipped:
        warn(f"{format_names(skipped)} is bad or left out; using {format_names(pair)}.")
    if pair:
        return pair
    examples = choose_wording(
        "['T9', 'T10'] or ['EXG1', 'EXG2']", "T9+T10 or EXG1+EXG2"
    )
    raise ValueError(
        "No pair M1/M2, A1/A2 or TP9/TP10 is present and not marked as bad. Name the "
        f"reference electrodes instead, as in {examples}. If the data were recorded "
        "against linked mastoids, analyse them as recorded, without applying REST "
        f"first, and name the pair with {format_option('recording_ref')}."
    )


def _get_good_electrodes(cap: Cap) -> list[str]:
    """Return the good channels that are known to be electrodes, at least two."""
    cap.warn_unused_channels(cap.identified)
    used = cap.drop_bads(cap.identified)
    if len(used) < 2:
        raise ValueError(
            "Fewer than two scalp electrodes are good. Check the bad channels."
        )
    return used


def _build_mean(cap: Cap, name: str, used: list[str]) -> Scheme:
    """Return the named scheme that subtracts the mean of the ``used`` channels."""
    weights = np.full(len(used), 1 / len(used))
    return make_unipolar_scheme(cap, ReferenceDescription(name), used, weights)


def _build_denoised(
    cap: Cap,
    description: ReferenceDescription,
    used: list[str],
    estimator: Estimator,
    noise: float,
) -> Scheme:
    """Denoise the ``used`` electrodes, and shift the others to the same reference."""
    exact = estimator.make_exact_matrix(noise)
    rows = find_indices(cap.scalp, used)
    matrix = np.eye(len(cap.scalp))
    matrix[:, rows] -= (np.eye(len(used)) - exact).mean(axis=0)
    if noise:
        matrix[np.ix_(rows, rows)] = estimator.make_denoising_matrix(noise)
    return Scheme(SchemeKind.DENOISED, description, cap.scalp, cap.scalp, matrix, used)


def _build_from_rest(recording: Recording, solution: RestSolution) -> Scheme:
    """Return the scheme of REST's weights, adapted to the recording's bad channels."""
    rest = adapt_rest(recording, solution)
    used = rest.model.channels
    return make_unipolar_scheme(
        recording.cap, rest.description, used, rest.weights, rest
    )


def make_laplacian_matrix(electrodes: Electrodes, info: mne.Info) -> Array:
    """Return the matrix of MNE's current source density, over the good electrodes."""
    names = np.array(electrodes.names)[electrodes.good].tolist()
    positions = electrodes.positions[electrodes.good]
    with silence_mne():
        info = mne.pick_info(info, find_indices(info.ch_names, names))
        for channel, position in zip(info["chs"], positions, strict=True):
            channel["loc"][:3] = position
        if not _head_shape_fits(info, positions):
            places = dict(zip(names, positions, strict=True))
            info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        identity = mne.EvokedArray(np.eye(len(names)), info)
        return mne.preprocessing.compute_current_source_density(identity).data


def _head_shape_fits(info: mne.Info, positions: Array) -> bool:
    """Tell whether the sphere that MNE fits to the digitised points is the cap's."""
    try:
        radius, centre, _ = mne.bem.fit_sphere_to_headshape(info, units="m")
    except (RuntimeError, ValueError):  # No digitised points, or too few.
        return False
    own_centre, own_radius = fit_sphere(positions)
    return bool(np.linalg.norm(centre - own_centre) + abs(radius - own_radius) < 0.04)
