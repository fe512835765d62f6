"""Parse frequency bands, and select or filter by them."""

from collections.abc import Mapping, Sequence
from operator import length_hint
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.signal import butter, find_peaks, sosfiltfilt

from .._checks import is_number
from .._messages import format_names, mention_option, warn
from .._typing import Array


class PeakSearch(NamedTuple):
    """The limits in Hz within which a recording's own band is still to be found."""

    low: float
    high: float


class FrequencySpan(NamedTuple):
    """The limits in Hz of the frequencies that a function's own options ask for."""

    low: float
    high: float


Band: TypeAlias = tuple[float, float]
Bands: TypeAlias = dict[str, Band]
BandsLike: TypeAlias = str | Sequence | Mapping | None  # as users give them
BROADBAND: Band = (0.0, np.inf)
NAMED_BANDS: dict[str, Band] = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
    "alpha_peak": PeakSearch(7.0, 14.0),
    "broadband": BROADBAND,
}
MAX_BANDS = 1000
_PEAK_HALF_WIDTH = 1.0
_SETTLED = 1e-6  # of a filter's impulse response


def parse_bands(
    bands: BandsLike, fmin: Any, fmax: Any, default: str
) -> dict[str, Band]:
    """Turn ``bands``, or ``fmin`` and ``fmax``, into limits in Hz by band name."""
    for each in (bands, fmin, fmax):
        check_band_count(each)
    if fmin is not None or fmax is not None:
        if bands is not None or fmin is None or fmax is None:
            raise ValueError("Give both fmin and fmax, or bands instead of them.")
        if np.shape(fmin) != np.shape(fmax):
            raise ValueError("fmin and fmax must have the same length.")
        bands = list(zip(np.ravel(fmin), np.ravel(fmax), strict=True))
    given: Any = default if bands is None else bands
    if isinstance(given, Mapping):
        parsed = {str(name): _parse_band(band) for name, band in given.items()}
    else:
        is_single = not isinstance(given, list | tuple) or any(map(is_number, given))
        parsed = {}
        for band in [given] if is_single else given:
            limits = _parse_band(band)
            name = band if isinstance(band, str) else name_band(limits)
            parsed[name] = limits
    if not parsed:
        raise ValueError("bands is empty. Name at least one, such as 'alpha'.")
    return parsed


def name_band(band: Band) -> str:
    """Name a band by its limits."""
    return "{:g}–{:g} Hz".format(*band)


def require_band(name: str, bands: Bands) -> str:
    """Return the band that a name means. A function's own span is its "broadband"."""
    first = next(iter(bands))
    if name == "broadband" and isinstance(bands[first], FrequencySpan):
        return first
    if name not in bands:
        raise ValueError(f"{name!r} is not among the bands {format_names(bands)}.")
    return name


def average_bands(every: list[Bands]) -> Bands:
    """Return the mean limits of several recordings' bands, such as alpha peaks."""
    means = dict(every[0])
    for name, band in means.items():
        if any(each[name] != band for each in every):
            low, high = np.mean([each[name] for each in every], axis=0)
            means[name] = float(low), float(high)
    return means


def check_band_count(bands: Any) -> None:
    """Raise if bands, or their limits, are too many to be meant."""
    count = bands.size if isinstance(bands, np.ndarray) else length_hint(bands)
    if count > MAX_BANDS:
        raise ValueError(
            f"At most {MAX_BANDS} bands can be analysed at once, not {count}. For "
            "every frequency, give one wide band and read its spectrum."
        )


def _parse_band(band: Any) -> Band:
    """Return the limits in Hz of a band that is given by name or as a pair."""
    if isinstance(band, str) and band in NAMED_BANDS:
        return NAMED_BANDS[band]
    is_pair = np.shape(band) == (2,) and all(map(is_number, band))
    if not (is_pair and 0 <= band[0] <= band[1]):
        raise ValueError(
            f"A band is one of {format_names(NAMED_BANDS)}, or (fmin, fmax) in Hz with "
            f"0 <= fmin <= fmax, not {band!r}."
        )
    return float(band[0]), float(band[1])


def mask_band(freqs: Array, band: Band) -> Array:
    """Return a mask of the frequencies in a band, both limits included."""
    return (freqs >= band[0]) & (freqs <= band[1])


def mask_bands(freqs: Array, bands: dict[str, Band]) -> Array:
    """Return a mask of the frequencies that are in at least one of the bands."""
    return np.any([mask_band(freqs, band) for band in bands.values()], axis=0)


def check_resolvable(bands: dict[str, Band], freqs: Array) -> None:
    """Raise for a band that holds none of the segments' frequencies."""
    for name, band in bands.items():
        if not mask_band(freqs, band).any():
            raise ValueError(
                f"The band {name!r} holds none of the segments' frequencies, which go "
                f"up to {freqs[-1]:g} Hz in steps of {freqs[1]:.3g} Hz. Change the "
                "band, or use longer segments"
                f"{mention_option('duration')}."
            )


def find_alpha_band(freqs: Array, power: Array) -> Band:
    """Return the band of 2 Hz around a spectrum's highest peak from 7 to 14 Hz."""
    peaks = find_peaks(power)[0]
    peaks = peaks[mask_band(freqs[peaks], NAMED_BANDS["alpha_peak"])]
    if not len(peaks):
        warn("The spectrum has no peak from 7 to 14 Hz, so 8 to 13 Hz is used.")
        return NAMED_BANDS["alpha"]
    peak = float(freqs[peaks[power[peaks].argmax()]])
    return peak - _PEAK_HALF_WIDTH, peak + _PEAK_HALF_WIDTH


def _design_filter(sfreq: float, band: Band) -> Array | None:
    """Return the sections of a fourth-order Butterworth, or None for no filter."""
    low = band[0] > 0
    high = band[1] < sfreq / 2
    if not (low or high):
        return None
    if band[0] == band[1]:
        raise ValueError("This method filters the signals, so fmax must exceed fmin.")
    if low and high:
        return butter(4, band, "bandpass", fs=sfreq, output="sos")
    if low:
        return butter(4, band[0], "highpass", fs=sfreq, output="sos")
    return butter(4, band[1], "lowpass", fs=sfreq, output="sos")


def count_ringing_samples(sfreq: float, band: Band) -> int:
    """Return the number of samples after which a band's filter has settled."""
    if (sections := _design_filter(sfreq, band)) is None:
        return 0
    slowest = max(np.abs(np.roots(each[3:])).max() for each in sections)
    return int(np.ceil(np.log(_SETTLED) / np.log(slowest)))


def filter_band(
    data: Array, sfreq: float, band: Band, padding: int | None = None
) -> Array:
    """Filter forwards and backwards, with at most ``padding`` reflected samples."""
    if (sections := _design_filter(sfreq, band)) is None:
        return data
    most = data.shape[-1] - 1
    return sosfiltfilt(sections, data, padlen=min(most, padding or most))
