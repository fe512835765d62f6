"""The REST operator of one cap: printing, applying and storing it."""

from itertools import compress
from typing import Any

import mne
import numpy as np

from .._messages import format_names, warn
from .._mne_private import get_data_view
from .._typing import Array, FileName, Instance, Verbose
from ..electrodes._cap import Cap
from ..electrodes._placement import check_electrode_count, stack_positions
from ..electrodes._position_repair import find_known_positions
from ._arrays import Rows, key_of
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
    expected_error,
    rest_weights,
    signal_power,
)
from ._faults import warn_of_faults
from ._stored import read_json, write_json, write_montage
from ._subtract import mend_gaps, rows_of, subtract, warn_of_gaps, weighted_sum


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
        others: list[str],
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
        self._others = others  # the recording's channels that are not on the scalp
        self._rows: Rows | None = None  # for the channels of the last array

    @property
    def matrix(self) -> Array:
        """The operator ``I - 1 weightsᵀ`` over ``ch_names``."""
        return np.eye(len(self.weights)) - self.weights

    @property
    def expected_error(self) -> float:
        """The relative error expected if the head model and ``reg`` are right."""
        return expected_error(self._kernel, self.weights, self.reg, self._noise)

    def __repr__(self) -> str:
        names = format_names(compress(self.ch_names, self._discounted))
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

    def apply_array(self, data: Array, ch_names: Any, *, axis: int = 0) -> Array:
        """Re-reference a bare array, as :meth:`apply` would a recording.

        It is fast enough for a stream's chunks, and so does not look for faulty
        electrodes.

        Parameters
        ----------
        data : array
            Samples with any number of axes. They are not changed.
        ch_names : list of str | mne.Info
            The channels along ``axis``, which include ``self.ch_names``. Others are
            shifted too, unless their label, or their type when the reference was made,
            says that they are not on the scalp. An Info brings its own types and bad
            channels.
        axis : int
            The axis of the channels.

        Returns
        -------
        data : array
            A new array of the same shape, and of the same type unless that is integer.

        Examples
        --------
        >>> import mne, mne_rest
        >>> import numpy as np
        >>> names = mne.channels.make_standard_montage("biosemi32").ch_names
        >>> reference = mne_rest.make_rest_reference(mne.create_info(names, 250, "eeg"))
        >>> chunk = np.ones((10, 32))  # times by channels, and all reference signal
        >>> np.allclose(reference.apply_array(chunk, names, axis=1), 0)
        True
        """
        rows = self._rows
        if rows is None or rows.key != key_of(ch_names):
            rows = self._rows = Rows(self, ch_names)
        return rows.apply(data, axis)

    def get_montage(self) -> mne.channels.DigMontage:
        """Return the places that were worked out for the electrodes, bad ones too.

        They are on a head of typical size, under the recording's own labels: for maps
        and interpolation, not for source estimation with a person's own head.

        Returns
        -------
        montage : mne.channels.DigMontage
            The positions in the head frame, for ``set_montage``.
        """
        self._check_placed()
        places = {name: xyz.copy() for name, xyz in self._positions.items()}
        return mne.channels.make_dig_montage(places, coord_frame="head")

    def _check_placed(self) -> None:
        if not find_known_positions(
            stack_positions(self._positions, self.ch_names)
        ).all():
            raise ValueError(
                "The electrodes' places are unknown. Set a montage before making the "
                "reference."
            )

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
        info = cap.info
        scalp = set(cap.scalp)
        if missing := [name for name in self.ch_names if name not in scalp]:
            raise ValueError(
                f"The recording has no scalp EEG channel {format_names(missing)}. Make "
                "the reference for the channels that it has."
            )
        check_common_reference(info)
        good = ~np.isin(self.ch_names, info["bads"])
        names = [name for name in self.ch_names if name not in info["bads"]]
        removed = check_projectors(info, names)
        if good.all() and not len(removed):
            return self
        check_electrode_count(len(names))
        if not good.all():
            bad = [name for name in self.ch_names if name in info["bads"]]
            warn(
                f"{format_names(bad)} are marked as bad here, so the weights were "
                "solved again without them. For one operator throughout, mark them "
                "before making the reference."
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
            self._others,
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
        data = get_data_view(inst)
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
        from ..viz._scalp import draw_weight_map

        self._check_placed()
        positions = stack_positions(self._positions, self.ch_names)
        discounted = dict(compress(enumerate(self.ch_names), self._discounted))
        return draw_weight_map(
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
        write_json(self, fname, overwrite)

    def export(
        self, fname: FileName, ch_names: Any = None, *, overwrite: bool = False
    ) -> None:
        """Write the whole matrix for MATLAB, as a FieldTrip montage.

        The file holds a struct ``montage`` with ``tra``, ``labelold`` and
        ``labelnew``. For data of channels by times, REST is ``montage.tra * data``.

        Parameters
        ----------
        fname : path-like
            The file, ending in ``.mat``.
        ch_names : list of str | mne.Info | None
            The data's channels in order, as in :meth:`apply_array`. By default the
            electrodes used for the estimate, which leaves out bad channels.
        overwrite : bool
            Whether to replace an existing file.
        """
        rows = Rows(self, self.ch_names if ch_names is None else ch_names)
        write_montage(
            fname, rows.apply(np.eye(len(rows.names)), 0), rows.names, overwrite
        )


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
    return RestReference(*read_json(fname))
