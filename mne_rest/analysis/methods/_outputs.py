"""Read what a user's function returns: an array, or an object of MNE's with axes."""

from typing import Any, NamedTuple

import numpy as np
from mne.time_frequency import BaseTFR, EpochsSpectrum, EpochsTFR, Spectrum

from ..._messages import warn
from ..._typing import Array
from ...measures import _containers
from ...measures._coupling import find_flat, sum_covariance
from .._bands import BROADBAND, Band, mask_band

_LARGEST_COEFFICIENT = 1e3  # of an autoregression that is not just rounding


class Output(NamedTuple):
    """A function's values, with the ``axes`` that it keeps before the channels.

    ``span`` holds the limits of the frequencies behind it, if it states them. Values
    that are ``by_lag`` have the lags as their time.
    """

    values: Array
    axes: dict[str, Array]
    span: Band | None = None
    by_lag: bool = False

    def average(self, values: Array | None = None) -> Array:
        """Return the mean over the axes, of its own values or of others like them."""
        values = self.values if values is None else values
        if self.by_lag:  # The coefficients of successive lags cancel.
            return np.linalg.norm(values, axis=0)
        return values.mean(axis=tuple(range(len(self.axes)))) if self.axes else values


class Expected(NamedTuple):
    """What a comparison asks of a function's result."""

    sfreq: float
    keep_axes: bool
    has_chosen_links: bool
    band: Band = BROADBAND


def read_output(result: Any, data: Any, expected: Expected) -> Output:
    """Return a result as an array. Containers keep their axes only if asked to."""
    if isinstance(result, BaseTFR | Spectrum | EpochsSpectrum):
        return _read_spectra(result, data.ch_names)
    if _containers.is_container(result):
        check_autoregression(result, data)
        return _read_container(result, expected)
    return Output(np.asarray(result), {})


def check_autoregression(container: Any, data: Any) -> None:
    """Raise if an autoregression has fitted the rounding errors of too low a rank."""
    if not _containers.is_autoregression(container):
        return
    largest = np.abs(_containers.get_stored_values(container)).max()
    if largest < _LARGEST_COEFFICIENT:
        return
    samples = data if isinstance(data, np.ndarray) else data.get_data(copy=False)
    covariance = sum_covariance(samples.reshape(-1, *samples.shape[-2:]))
    n_channels = (~find_flat(covariance.diagonal())).sum()
    rank = np.linalg.matrix_rank(covariance, 1e-12 * covariance.max(), hermitian=True)
    if rank < n_channels:
        raise ValueError(
            f"The {n_channels} channels have a rank of only {rank}, as a common "
            "reference of the whole cap leaves them. So their autoregression has no "
            f"unique solution, and its coefficients reach {largest:.0e}. Choose fewer "
            "electrodes with picks, or use method='dtf' in a comparison, which allows "
            "for the rank."
        )


def _read_spectra(result: Any, names: list[str]) -> Output:
    """Return MNE's spectrum or time-frequency power, averaged over any epochs."""
    values = result.get_data(picks="all", exclude=())
    axes = {"frequency": result.freqs}
    if isinstance(result, BaseTFR):
        axes["time"] = result.times
    is_epoched = isinstance(result, EpochsTFR | EpochsSpectrum)
    if np.iscomplexobj(values) or values.ndim != 1 + is_epoched + len(axes):
        raise ValueError(
            "The method must return real values without tapers or segments, such as "
            "power or inter-trial coherence."
        )
    if unknown := [name for name in result.ch_names if name not in names]:
        raise ValueError(f"The method returns the channel {unknown[0]!r} of its own.")
    values = values.mean(axis=0) if is_epoched else values
    whole = np.full((len(names), *values.shape[1:]), np.nan)
    whole[[names.index(name) for name in result.ch_names]] = values
    return Output(np.moveaxis(whole, 0, -1), axes)


def _read_container(container: Any, expected: Expected) -> Output:
    """Return a container's whole matrices within the band, averaged over its epochs."""
    if _containers.is_multivariate(container):
        raise ValueError(
            "The method returns links between groups of channels. Give it by name, "
            "such as method='mim', with a dict of regions as picks."
        )
    if _containers.has_chosen_links(container) and not expected.has_chosen_links:
        raise ValueError(
            "The method must return all links. Leave out its indices, and give them to "
            "the comparison."
        )
    values, axes, used = _containers.read_matrices(container)
    if "lag" in axes:
        output = Output(values, {"time": axes["lag"] / expected.sfreq}, by_lag=True)
        if not expected.keep_axes:
            warn(
                f"The coefficients of {len(values)} lags would cancel in a mean, so a "
                "link's value is their root sum of squares. A contrast with "
                "keep_axes=True tests each lag."
            )
    else:
        if "frequency" in axes:
            is_inside = mask_band(axes["frequency"], expected.band)
            if not is_inside.any():
                raise ValueError(
                    "The method returns no frequency from {:g} to {:g} Hz. Change its "
                    "frequencies, or the band.".format(*expected.band)
                )
            values, axes["frequency"] = values[is_inside], axes["frequency"][is_inside]
        used = used[mask_band(used, expected.band)]
        output = Output(values, axes, (used.min(), used.max()) if len(used) else None)
    return output if expected.keep_axes else Output(output.average(), {}, output.span)
