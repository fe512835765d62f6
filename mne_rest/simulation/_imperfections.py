"""Add what real recordings have: sensor noise and an inexact head."""

import mne
import numpy as np
from scipy.ndimage import map_coordinates

from .._checks import check_instance, is_number
from .._mne_private import get_data_view, load_or_copy
from .._typing import Instance, Seed
from ..electrodes._name_matching import find_indices
from ..electrodes._roles import check_potentials

_GRID = 0.02  # m between independent displacements


def add_noise(
    inst: Instance, snr: float, kind: str = "white", *, seed: Seed = None
) -> Instance:
    """Return a copy with noise that is independent from electrode to electrode.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        A recording at infinity. Only its EEG channels get noise.
    snr : float
        Signal power over noise power, each averaged over the channels. For decibels
        pass ``10 ** (dB / 10)``.
    kind : "white" | "isospectral"
        Gaussian white noise of equal power everywhere, or each channel's own spectrum
        with random phases (Chella 2016).
    seed : int | numpy.random.Generator | None
        Seeds the noise.

    Returns
    -------
    noisy : mne.io.Raw | mne.Epochs | mne.Evoked
        The noisy copy.
    """
    check_instance(inst)
    if not ((is_number(snr) or snr == np.inf) and snr > 0):
        raise ValueError(f"snr is a ratio of powers and must be positive, not {snr!r}.")
    if kind not in ("white", "isospectral"):
        raise ValueError(f"kind must be 'white' or 'isospectral', not {kind!r}.")
    rows = find_indices(inst.ch_names, check_potentials(inst.info))
    inst = load_or_copy(inst, copy=True)
    signal = get_data_view(inst)[..., rows, :]
    if not (np.isfinite(signal).all() and signal.any()):
        raise ValueError(
            "The EEG is flat or has NaN samples, so it has no power to match."
        )
    noise = np.random.default_rng(seed).normal(size=signal.shape)
    if kind == "isospectral":
        turn = np.exp(1j * np.angle(np.fft.rfft(noise)))
        noise = np.fft.irfft(np.fft.rfft(signal) * turn, signal.shape[-1])
    scale = np.linalg.norm(signal) / np.linalg.norm(noise) / np.sqrt(snr)
    get_data_view(inst)[..., rows, :] += scale * noise
    return inst


def perturb_bem(
    bem: mne.bem.ConductorModel, displacement: float = 0.003, *, seed: Seed = None
) -> mne.bem.ConductorModel:
    """Return a BEM with displaced surfaces, as after an imperfect segmentation.

    Chella (2016) moves each vertex on its own, which makes the surfaces of a thin skull
    cross. Here the random displacement varies over 2 cm, and all surfaces share it.

    Parameters
    ----------
    bem : mne.bem.ConductorModel
        A BEM, which is not changed.
    displacement : float
        The root-mean-square distance that vertices move, in metres, up to 0.01.
    seed : int | numpy.random.Generator | None
        Seeds the displacement.

    Returns
    -------
    perturbed : mne.bem.ConductorModel
        The new BEM, solved.
    """
    if not isinstance(bem, mne.bem.ConductorModel) or bem["is_sphere"]:
        raise TypeError("bem must be a BEM, as from mne.make_bem_solution.")
    if not (is_number(displacement) and 0 <= displacement <= _GRID / 2):
        raise ValueError(
            f"displacement is in metres, from 0 to 0.01, not {displacement!r}."
        )
    vertices = np.vstack([surface["rr"] for surface in bem["surfs"]])
    cells = (vertices - vertices.min(axis=0)) / _GRID
    field = np.random.default_rng(seed).normal(
        size=(3, *(cells.max(0).astype(int) + 2))
    )
    moves = np.transpose([map_coordinates(axis, cells.T, order=1) for axis in field])
    moves *= displacement / np.sqrt((moves**2).sum(axis=1).mean())
    ends = np.cumsum([surface["np"] for surface in bem["surfs"]])[:-1]
    kept = ("id", "sigma", "np", "ntri", "tris", "coord_frame")
    surfaces = [
        {key: surface[key] for key in kept} | {"rr": moved}
        for surface, moved in zip(
            bem["surfs"], np.split(vertices + moves, ends), strict=True
        )
    ]
    return mne.make_bem_solution(surfaces, verbose="error")
