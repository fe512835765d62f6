"""Read what a user's function returns: an array, or an object of MNE's with axes."""

from typing import Any, NamedTuple

import numpy as np
from mne.time_frequency import BaseTFR, EpochsSpectrum, EpochsTFR, Spectrum

from ..._typing import Array
from ...measures._spectral_measures import SPECTRAL_MEASURES, Symmetry


class Output(NamedTuple):
    """A function's values, with the ``axes`` that it keeps before the channels."""

    values: Array
    axes: dict[str, Array]

    def average(self, values: Array | None = None) -> Array:
        """Return the mean over the axes, of its own values or of others like them."""
        values = self.values if values is None else values
        return values.mean(axis=tuple(range(len(self.axes)))) if self.axes else values


def read_output(result: Any, data: Any, keep_axes: bool) -> Output:
    """Return a result as an array. Containers keep their axes only if asked to."""
    if isinstance(result, BaseTFR | Spectrum | EpochsSpectrum):
        return _read_spectra(result, data.ch_names)
    if hasattr(result, "n_nodes"):
        return _read_container(result, keep_axes)
    return Output(np.asarray(result), {})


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


def _read_container(container: Any, keep_axes: bool) -> Output:
    """Return a container's whole matrices, averaged over its epochs."""
    if container.indices is not None and not isinstance(container.indices, str):
        raise ValueError("The method must return all links. Leave out its indices.")
    values = container.get_data("dense")
    if container.is_epoched:
        values = values.mean(axis=0)
    names = {"freqs": "frequency", "times": "time"}
    axes = {
        x: np.array(getattr(container, k))
        for k, x in names.items()
        if k in container.dims
    }
    if not keep_axes or len(axes) != values.ndim - 2:
        axes = {}
        values = values.reshape(*values.shape[:2], -1).mean(axis=2)
    values = np.moveaxis(values, (0, 1), (-2, -1))
    if np.nan_to_num(np.triu(values, 1)).any():
        return Output(values, axes)
    method = np.ravel(container.method)[0]  # mne-connectivity 0.7 can keep a list.
    if method in SPECTRAL_MEASURES:
        return Output(SPECTRAL_MEASURES[method].fill_triangles(values), axes)
    is_directed = method == "phase-slope-index"
    symmetry = Symmetry.ANTISYMMETRIC if is_directed else Symmetry.SYMMETRIC
    return Output(symmetry.mirror_lower(values), axes)
