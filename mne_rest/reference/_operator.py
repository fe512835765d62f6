"""The REST operator of one cap: printing, applying and storing it."""

import json
from itertools import compress
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._checks import check_names
from .._messages import listed, warn
from .._mne_private import data_of
from .._typing import Array, FileName, Instance, Verbose
from .._version import __version__
from ..electrodes._cap import Cap
from ..electrodes._positions import is_known
from ..electrodes._selection import as_rows, check_count
from ..io._staging import staged
from ._bookkeeping import (
    Summary,
    check_common_reference,
    check_projectors,
    check_rereferenceable,
    delivered,
    loaded,
    record_reference,
)
from ._estimator import (
    Reg,
    check_reg,
    expected_error,
    noise_power,
    rest_weights,
    signal_power,
)
from ._faults import warn_of_faults
from ._subtract import mend_gaps, rows_of, subtract, warn_of_gaps, weighted_sum

_FORMAT, _FORMAT_VERSION = "mne_rest.RestReference", 1


class RestReference:
    """The weights that estimate a cap's reference signal: ``v - weights @ v``.

    Get one from :func:`make_rest_reference` or :func:`read_rest_reference`. The
    constructor is not part of the public interface.

    Attributes
    ----------
    ch_names : list of str
        The electrodes used for the estimate.
    weights : array, shape (n_electrodes,)
        Their weights, which sum to one.
    head : str
        The kind of head model.
    reg : float | str
        The regularisation, as given or learnt.
    prior : str
        ``"uniform"``, ``"adaptive"`` or ``"robust"``.
    """

    def __init__(
        self,
        ch_names: list[str],
        kernel: Array,
        reg: Reg,
        head: str,
        weights: Array,
        prior: str,
        noise: Array,
        positions: dict[str, Array],
    ) -> None:
        self.ch_names = ch_names
        self.weights = weights
        self.weights.setflags(write=False)
        self.head = head
        self.reg = reg
        self.prior = prior
        self._kernel = kernel
        self._noise = noise  # each electrode's own, beyond reg
        self._positions = positions

    @property
    def matrix(self) -> Array:
        """The operator ``I - 1 weightsᵀ`` over ``ch_names``."""
        return np.eye(len(self.weights)) - self.weights

    @property
    def expected_error(self) -> float:
        """The relative error expected if the head model and ``reg`` are right."""
        return expected_error(self._kernel, self.weights, self.reg, self._noise)

    def __repr__(self) -> str:
        names = listed(compress(self.ch_names, self._discounted))
        return (
            f"<RestReference | {len(self.ch_names)} electrodes, {self._settings}, "
            f"expected error {self.expected_error:.1%}"
            f"{f', discounted: {names}' if names else ''}>"
        )

    @property
    def _discounted(self) -> Array:
        """Mark the electrodes whose own noise exceeds the signal."""
        return self._noise > signal_power(self._kernel)

    @property
    def _settings(self) -> str:
        reg = self.reg if self.reg == "toolbox" else f"{self.reg:g}"
        prior = "" if self.prior == "uniform" else f", prior={self.prior}"
        return f"head={self.head}, reg={reg}{prior}"

    @property
    def _summary(self) -> Summary:
        return Summary("REST", self._settings, self.head)

    @mne.verbose
    def apply(
        self, inst: Instance, *, copy: bool = True, verbose: Verbose = None
    ) -> Instance:
        """Re-reference a recording made with this cap.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            A recording with all of ``ch_names``, in any order. Its other scalp
            channels are shifted too.
        copy : bool
            Whether to work on a copy.
        verbose : bool | str | int | None
            The logging level, as in MNE.

        Returns
        -------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            The recording, referenced to infinity.
        """
        check_rereferenceable(inst)
        cap = Cap(inst.info)
        prepared = self._prepared_for(cap)
        prepared._warn_of_faults([inst])
        result = loaded(inst, copy)
        prepared._subtract_from(result, cap.scalp)
        return delivered(inst, result, copy)

    def _warn_of_faults(
        self, data: list[Instance], restored: str | None = None
    ) -> None:
        remedy = 'use prior="robust"'
        if self.prior == "robust":
            remedy = 'learn from this recording too, with prior="robust"'
        elif self.reg == "toolbox":
            remedy += " and a number as reg"
        warn_of_faults(
            data, self.ch_names, self._kernel, self.weights, remedy, restored
        )

    def _prepared_for(self, cap: Cap) -> "RestReference":
        """Check a recording, and adapt to its bad channels and applied projectors."""
        info, scalp = cap.info, set(cap.scalp)
        if missing := [name for name in self.ch_names if name not in scalp]:
            raise ValueError(
                f"The recording has no scalp EEG channel {listed(missing)}. Make the "
                "reference for the channels that it has."
            )
        check_common_reference(info)
        good = ~np.isin(self.ch_names, info["bads"])
        names = [name for name in self.ch_names if name not in info["bads"]]
        removed = check_projectors(info, names)
        if good.all() and not len(removed):
            return self
        check_count(len(names))
        if not good.all():
            bad = [name for name in self.ch_names if name in info["bads"]]
            warn(
                f"{listed(bad)} are marked as bad here, so the weights were solved "
                "again without them. For one operator throughout, mark them before "
                "making the reference."
            )
        projector = np.eye(len(names)) - np.linalg.pinv(removed) @ removed
        kernel = projector @ self._kernel[np.ix_(good, good)] @ projector
        noise = self._noise[good]
        weights = rest_weights(kernel, self.reg, noise)
        return RestReference(
            names,
            kernel,
            self.reg,
            self.head,
            weights,
            self.prior,
            noise,
            self._positions,
        )

    def _signal(self, data: Array, ch_names: list[str]) -> tuple[Array, Array]:
        """Return the reference signal, and each electrode's non-finite samples."""
        rows = rows_of(ch_names, self.ch_names)
        signal = weighted_sum(data, rows, self.weights)
        gaps = mend_gaps(
            signal,
            data,
            rows,
            lambda kept: rest_weights(
                self._kernel[np.ix_(kept, kept)], self.reg, self._noise[kept]
            ),
        )
        return signal, gaps

    def _subtract_from(self, inst: Instance, scalp: list[str]) -> None:
        data = data_of(inst)
        signal, gaps = self._signal(data, inst.ch_names)
        warn_of_gaps(self.ch_names, gaps)
        subtract(data, rows_of(inst.ch_names, scalp), signal)
        record_reference(inst, self._summary)

    def plot(self, *, axes: Any = None, show: bool = True) -> Any:
        """Map the weights on the scalp, and name the electrodes that were discounted.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw, by default in a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        from ..viz._scalp import weight_map

        positions = as_rows(self._positions, self.ch_names)
        if not is_known(positions).all():
            raise ValueError(
                "The electrodes' places are unknown. Set a montage before making the "
                "reference."
            )
        discounted = dict(compress(enumerate(self.ch_names), self._discounted))
        return weight_map(
            str(self._summary), self.weights, positions, discounted, axes, show
        )

    def save(self, fname: FileName, *, overwrite: bool = False) -> None:
        """Write the reference as JSON.

        Parameters
        ----------
        fname : path-like
            The file, usually ending in ``.json``.
        overwrite : bool
            Whether to replace an existing file.

        See Also
        --------
        read_rest_reference
        """
        content = {
            "format": _FORMAT,
            "format_version": _FORMAT_VERSION,
            "mne_rest_version": __version__,
            "head": self.head,
            "reg": self.reg,
            "prior": self.prior,
            "ch_names": self.ch_names,
            "weights": self.weights.tolist(),
            "kernel": self._kernel.tolist(),
            "positions": {name: xyz.tolist() for name, xyz in self._positions.items()},
        }
        if self._noise.any():
            # Folded in, so that a reader which knows only kernel and reg solves alike.
            noise = self._noise + noise_power(self._kernel, self.reg)
            content["kernel"] = (self._kernel + np.diag(noise)).tolist()
            content["reg"] = 0.0
            content["folded"] = {"reg": self.reg, "noise": noise.tolist()}
        with staged(fname, overwrite) as path:
            path.write_text(json.dumps(content) + "\n", encoding="utf-8")


def read_rest_reference(fname: FileName) -> RestReference:
    """Read a file written by :meth:`RestReference.save`.

    Parameters
    ----------
    fname : path-like
        The JSON file.

    Returns
    -------
    reference : RestReference
        The reference, with exactly the saved weights.
    """
    stored = Path(fname).expanduser().read_bytes()
    try:
        content = json.loads(stored)
        if content["format"] != _FORMAT:
            raise ValueError(f"its format is {content['format']!r}")
        if content["format_version"] <= _FORMAT_VERSION:
            return _from_json(content)
    except (ValueError, TypeError, KeyError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{fname} is not a whole RestReference file ({cause}). Write it again "
            "with RestReference.save."
        ) from error
    raise ValueError(
        f"{fname} has format version {content['format_version']}, and this release "
        f"reads up to {_FORMAT_VERSION}. Upgrade mne_rest."
    )


def _from_json(content: dict) -> RestReference:
    names = check_names(content["ch_names"])
    weights, kernel = (np.array(content[key], float) for key in ("weights", "kernel"))
    if weights.shape != (len(names),) or kernel.shape != (len(names),) * 2:
        raise ValueError("its weights or kernel do not match its channels")
    if not (abs(weights.sum() - 1) < 1e-6 and np.isfinite(kernel).all()):
        raise ValueError("its weights do not sum to one, or its kernel is not finite")
    head = str(content["head"])
    reg, prior = check_reg(content["reg"], head), str(content.get("prior", "uniform"))
    noise = np.zeros(len(names))
    if folded := content.get("folded"):
        noise = np.array(folded["noise"], float).reshape(len(names))
        if not np.isfinite(noise).all():
            raise ValueError("its noise is not finite")
        kernel, reg = kernel - np.diag(noise), check_reg(folded["reg"], head)
        noise = np.maximum(noise - noise_power(kernel, reg), 0)
    stored = dict(content.get("positions", {}))
    positions = {name: np.array(xyz, float).reshape(3) for name, xyz in stored.items()}
    return RestReference(names, kernel, reg, head, weights, prior, noise, positions)
