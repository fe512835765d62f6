"""Simulate recordings at infinity from dipoles in a head."""

from typing import Any

import mne
import numpy as np

from .._checks import get_info, is_number
from .._docs import fill_doc
from .._samples import mark_simulated
from .._typing import Array, Montage, Seed
from ..electrodes._cap import Cap
from ..electrodes._name_matching import find_indices
from ..head._settings import Head, HeadSettings, Trans
from ._waveforms import delay_circularly, filter_circularly, make_band_noise

_MOMENT = 2e-8  # A·m; gives some microvolts
_DELAY = 0.01  # s


@fill_doc
def simulate_dipoles(
    info: mne.Info,
    waveforms: Array,
    head: Head = "template",
    *,
    positions: Array | None = None,
    orientations: Array | None = None,
    trans: Trans = None,
    montage: Montage = "auto",
    seed: Seed = None,
) -> mne.io.RawArray | mne.EpochsArray:
    """Simulate the scalp potentials of dipoles, against infinity.

    Scoring REST with the head model that made the data proves little: simulate with
    one head and re-reference with another.

    Parameters
    ----------
    info : mne.Info
        The cap and sampling rate.
    waveforms : array, shape ([n_epochs,] n_dipoles, n_times)
        The dipole moments in A·m. About 2e-8 is typical.
    head : str | mne.bem.ConductorModel | mne.Forward | mne_rest.LeadField
        The true head. Of a ready lead field, random columns are the dipoles.
    positions : array, shape (n_dipoles, 3) | None
        In metres, in the head frame. The template takes the nearest point of its
        cortex. By default random: on the template's cortex, in the upper half of a
        sphere's brain, or within a BEM's inner skull.
    orientations : array, shape (n_dipoles, 3) | None
        Directions, by default random.
    trans : mne.transforms.Transform | path-like | None
        The head-to-MRI transform of a BEM.
    %(montage)s
    seed : int | numpy.random.Generator | None
        Seeds the random choices.

    Returns
    -------
    truth : mne.io.RawArray | mne.EpochsArray
        The placed scalp electrodes, ready as the ``baseline`` of
        :func:`mne_rest.compare_references`.
    """
    info = get_info(info)
    rng = np.random.default_rng(seed)
    waveforms = np.atleast_2d(np.asarray(waveforms, float))
    if waveforms.ndim > 3 or not waveforms.size or not np.isfinite(waveforms).all():
        raise ValueError("waveforms must be finite, of shape (n_dipoles, n_times).")
    n = waveforms.shape[-2]
    settings = HeadSettings(head, trans)
    if settings.is_precomputed:
        if positions is not None or orientations is not None:
            raise ValueError("A ready lead field fixes the positions and orientations.")
        lead_field = settings.compute_lead_field(Cap(info, montage))
        names = lead_field.ch_names
        gain = rng.choice(
            lead_field.gain, n, replace=n > lead_field.gain.shape[1], axis=1
        )
    else:
        model = settings.make_head_model()
        electrodes = Cap(info, montage).electrodes
        if positions is None:
            positions = model.draw_positions(electrodes, n, rng)
        if orientations is None:
            orientations = rng.normal(size=(n, 3))
        directions = _check_vectors("orientations", orientations, n)
        if not directions.any(axis=1).all():
            raise ValueError("orientations must not be zero.")
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        free = model.compute_dipole_gain(
            electrodes, _check_vectors("positions", positions, n)
        )
        names = electrodes.names
        gain = (free.reshape(-1, n, 3) * directions).sum(axis=2)

    fresh = mne.create_info(names, info["sfreq"], "eeg")
    for channel, row in zip(
        fresh["chs"], find_indices(info.ch_names, names), strict=True
    ):
        channel["loc"][:6] = [*info["chs"][row]["loc"][:3], 0, 0, 0]
    fresh["bads"] = [name for name in names if name in info["bads"]]
    mark_simulated(fresh)
    container = mne.EpochsArray if waveforms.ndim == 3 else mne.io.RawArray
    return container(gain @ waveforms, fresh, verbose="error")


def _check_vectors(name: str, values: Any, n: int) -> Array:
    """Return an argument as a finite array of shape (n, 3), or raise naming it."""
    values = np.atleast_2d(np.array(values, float))
    if values.shape != (n, 3) or not np.isfinite(values).all():
        raise ValueError(
            f"{name} must be finite and of shape ({n}, 3), one row per waveform, not "
            f"{values.shape}."
        )
    return values


def simulate_coupling(
    info: mne.Info,
    duration: float = 60.0,
    head: Head = "template",
    *,
    kind: str = "linear",
    seed: Seed = None,
    **options: Any,
) -> mne.io.RawArray:
    """Simulate two coupled dipoles among four noise dipoles (Chella 2016).

    The second dipole repeats the first 10 ms later. The others are white noise from
    0.5 to 100 Hz, with as much power at the electrodes as the pair has.

    Parameters
    ----------
    info : mne.Info
        The cap and sampling rate.
    duration : float
        In seconds.
    head : str | mne.bem.ConductorModel | mne.Forward | mne_rest.LeadField
        The true head.
    kind : "linear" | "quadratic"
        ``"linear"`` is noise in a 0.5 Hz band around 10 Hz, and the powers are equal
        within 0.5 Hz of that. ``"quadratic"`` is 6 Hz and 10 Hz with their product at
        16 Hz (Chella 2017), and the powers are equal overall.
    seed : int | numpy.random.Generator | None
        Seeds the waveforms, positions and orientations.
    **options
        The other options of :func:`simulate_dipoles`, for six dipoles, the pair first.

    Returns
    -------
    truth : mne.io.RawArray
        The recording at infinity, without sensor noise.
    """
    sfreq = get_info(info)["sfreq"]
    rng = np.random.default_rng(seed)
    if not is_number(duration) or duration < 2 or sfreq < 50:
        raise ValueError(
            "This needs a duration of 2 s or more, sampled at 50 Hz or more."
        )
    if kind not in ("linear", "quadratic"):
        raise ValueError(f"kind must be 'linear' or 'quadratic', not {kind!r}.")
    n_times = round(duration * sfreq)
    unit = simulate_dipoles(info, np.eye(6), head, seed=rng, **options)
    gain = unit.get_data()
    distance = np.abs(np.fft.rfftfreq(n_times, 1 / sfreq) - 10)
    if kind == "linear":
        leader = make_band_noise(rng, n_times, sfreq, (9.75, 10.25))
        counted = distance <= 0.5
    else:
        six = make_band_noise(rng, n_times, sfreq, (6 - 0.5, 6 + 0.5))
        ten = make_band_noise(rng, n_times, sfreq, (10 - 0.5, 10 + 0.5))
        leader = six + ten + filter_circularly(six * ten, sfreq, (15.5, 16.5))
        counted = distance >= 0
    leader *= _MOMENT
    pair = gain[:, :2] @ [leader, delay_circularly(leader, _DELAY * sfreq)]
    background = np.array(
        [make_band_noise(rng, n_times, sfreq, (0.5, 100)) for _ in range(4)]
    )
    noise = gain[:, 2:] @ background
    sizes = [np.linalg.norm(np.fft.rfft(each)[:, counted]) for each in (pair, noise)]
    return mne.io.RawArray(
        pair + sizes[0] / sizes[1] * noise, unit.info, verbose="error"
    )
