"""Make the source time courses that the papers use."""

import mne
import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfreqz

from .._samples import mark_simulated
from .._typing import Array

# In the order of Ríos-Herrera's channels 1 to 21.
_TORI_CHANNELS = (
    *("Fp1", "Fp2", "F3", "F4", "F7", "F8", "C3", "C4", "T3", "T4", "T5"),
    *("T6", "P3", "P4", "O1", "O2", "Fz", "Cz", "Pz", "A1", "A2"),
)
# Each model's clusters: their channels, and their phases' mean in units of π.
_TORI_CLUSTERS: dict[int, list[tuple]] = {
    1: [],
    2: [(range(1, 20), 1)],
    3: [(range(1, 10), 1)],
    4: [(range(1, 11), 1)],
    5: [((3, 4), 1)],
    6: [(range(3, 16, 2), 1)],
    7: [(range(1, 9), 1), (range(9, 17), 1.5)],
    8: [((1, 2), 1 / 20), ((8, 10), 11 / 40), ((18, 19), 9 / 40)],
}
_TORI_SFREQ = 256.0


def gaussian_cosine(
    times: Array, frequency: float, centre: float, width: float, phase: float = 0.0
) -> Array:
    """Return the evoked-like burst of Marzetti (2007) and Huang (2017).

    With ``x = 2π frequency (times - centre)``, it is
    ``exp(-(x / width)²) cos(x + phase)``.

    Parameters
    ----------
    times : array
        In seconds.
    frequency : float
        In Hz.
    centre : float
        The time of the envelope's peak.
    width : float
        The papers' γ, in radians of the oscillation.
    phase : float
        The papers' α, in radians.

    Returns
    -------
    waveform : array
        With an envelope that peaks at 1.
    """
    if not width > 0:
        raise ValueError(f"width must be positive, not {width}.")
    angle = 2 * np.pi * frequency * (np.asarray(times) - centre)
    return np.exp(-((angle / width) ** 2)) * np.cos(angle + phase)


def filter_circularly(signal: Array, sfreq: float, band: tuple[float, float]) -> Array:
    """Apply a zero-phase Butterworth filter circularly, and scale to unit variance."""
    edges = (band[0], min(band[1], 0.49 * sfreq))
    sections = butter(2, edges, "bandpass", fs=sfreq, output="sos")
    response = sosfreqz(sections, np.fft.rfftfreq(len(signal), 1 / sfreq), fs=sfreq)[1]
    filtered = np.fft.irfft(np.fft.rfft(signal) * np.abs(response) ** 2, len(signal))
    return filtered / filtered.std()


def make_band_noise(
    rng: Generator, n_times: int, sfreq: float, band: tuple[float, float]
) -> Array:
    """Return Gaussian noise of unit variance in a band."""
    return filter_circularly(rng.normal(size=n_times), sfreq, band)


def delay_circularly(signal: Array, samples: float) -> Array:
    """Delay a signal circularly by a number of samples, which may be fractional."""
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(len(signal)) * samples)
    return np.fft.irfft(np.fft.rfft(signal) * turn, len(signal))


def simulate_tori(
    model: int, n_times: int = 4096, *, seed: int | None = None
) -> mne.io.RawArray:
    """Simulate one of the eight N-tori models of Ríos-Herrera (2019).

    Each channel sums the same 5000 sinusoids, and clusters of channels have similar
    phases. No head is involved, so these data suit model-free references, not REST.
    The paper does not give the spectrum; here it is a Gaussian at 10 Hz, with a
    standard deviation of 2 Hz.

    Parameters
    ----------
    model : int
        1 has no correlation; 2 has all channels correlated; 3, 4, 5 and 6 have one
        cluster of 9, 10, 2 and 7 channels; 7 has two of 8 in quadrature; 8 has three
        pairs.
    n_times : int
        The number of samples, at 256 Hz.
    seed : int | None
        Seeds the frequencies and phases.

    Returns
    -------
    truth : mne.io.RawArray
        The 19 sites of the 10-20 system, and two independent ears.
    """
    if model not in _TORI_CLUSTERS:
        raise ValueError(f"model must be a whole number from 1 to 8, not {model!r}.")
    rng = np.random.default_rng(seed)
    freqs = rng.uniform(0.1, 100, 5000)
    freqs = freqs[np.abs(freqs - 10) < 9]  # The rest have amplitudes below 1e-4.
    phases = rng.uniform(0, 2 * np.pi, (len(_TORI_CHANNELS), len(freqs)))
    spread = np.pi / (5 if model == 2 else 20)
    for channels, mean in _TORI_CLUSTERS[model]:
        rows = np.array(channels) - 1
        phases[rows] = rng.normal(np.pi * mean, spread, phases[rows].shape)
    amplitudes = 1e-6 * np.exp(-0.5 * ((freqs - 10) / 2) ** 2)
    # A cluster's sinusoids all line up at time 0, so the recording starts later.
    angles = 2 * np.pi * np.outer(freqs, 10 + np.arange(n_times) / _TORI_SFREQ)
    data = amplitudes * np.cos(phases) @ np.sin(angles)
    data += amplitudes * np.sin(phases) @ np.cos(angles)
    info = mne.create_info(list(_TORI_CHANNELS), _TORI_SFREQ, "eeg")
    raw = mne.io.RawArray(data, info, verbose="error")
    mark_simulated(raw.info)
    return raw
