"""Define RestReference, which holds the weights of one cap."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import mne
import numpy as np

from ..._checks import check_names
from ..._docs import fill_doc
from ..._mne_private import finish_copy_or_inplace, load_or_copy
from ..._typing import Array, AxesLike, FileName, Instance, Verbose
from ..._version import __version__
from ...electrodes._cap import Cap
from ...electrodes._name_matching import find_indices
from ...electrodes._placement import stack_positions
from ...electrodes._position_repair import find_known_positions
from .._info import (
    check_rereferenceable,
)
from .._record import explain_rest
from ._apply import apply_rest, prepare_rest
from ._operator import RestOperator, make_cache_key
from ._recording import assess_recording
from ._solution import RestSolution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RestReference:
    """The weights that estimate a cap's reference signal: ``v - weights @ v``.

    Get one from :func:`make_rest_reference` or :func:`read_rest_reference`. The
    constructor is not part of the public interface.

    Attributes
    ----------
    ch_names : list of str
        The channels used for the estimate.
    weights : array, shape (n_channels,)
        Their weights. They sum to one, unless the reference was made with a
        ``recording_ref`` whose electrodes are not all channels. Then they hold only
        for data in that reference.
    head : str
        The kind of head model.
    reg : float | str
        The regularisation, as given or learnt.
    prior : str
        ``"auto"``, ``"uniform"``, ``"eyes"``, ``"adaptive"`` or ``"robust"``.
    excluded : list of str
        The electrodes that were left out because the data showed them to be faulty.
        They stay in ``ch_names`` with a weight of 0, and are shifted like the others.
    """

    def __init__(self, solution: RestSolution) -> None:
        self.ch_names = list(solution.considered or solution.model.channels)
        self.weights = np.zeros(len(self.ch_names))
        used = find_indices(self.ch_names, solution.model.channels)
        self.weights[used] = solution.weights
        self.weights.setflags(write=False)
        self.head = solution.head
        self.reg = solution.model.reg
        self.prior = solution.prior
        self.excluded = list(solution.excluded)
        self._solution = replace(solution, restored=None)  # It never adds a channel.
        self._last_operator: tuple[tuple, RestOperator] | None = None  # with its key

    @property
    def matrix(self) -> Array:
        """The operator ``I - 1 weightsᵀ`` over ``ch_names``."""
        electrodes = [*self._solution.model.names, *self.excluded]
        is_electrode = np.isin(self.ch_names, electrodes)  # unlike A2-A1
        return np.eye(len(self.weights)) - np.outer(is_electrode, self.weights)

    @property
    def expected_error(self) -> float:
        """The relative error under the model, if the head model and ``reg`` are right.

        Use it to compare caps, and not as the error of a recording. On real nets of 19
        to 64 electrodes, the measured error was two to three times as large.
        """
        return self._solution.expected_error

    @property
    def methods(self) -> str:
        """A paragraph for the methods of a paper, as plain text."""
        return (
            "The EEG was re-referenced offline with REST "
            f"({self._solution.description.describe_settings()}), using mne_rest "
            f"{__version__} and MNE-Python {mne.__version__}. "
            f"{explain_rest([self._solution.description])}"
        )

    def __repr__(self) -> str:
        return f"<RestReference | {self._solution}>"

    @mne.verbose
    @fill_doc
    def apply(
        self, inst: Instance, *, copy: bool = True, verbose: Verbose = None
    ) -> Instance:
        """Re-reference a recording made with this cap.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            A recording with all of ``ch_names``, in any order. Its other scalp
            channels are shifted too.
        %(copy)s
        %(verbose)s

        Returns
        -------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            The recording, referenced to infinity.
        """
        check_rereferenceable(inst)
        result = load_or_copy(inst, copy)
        apply_rest(assess_recording([result], Cap(result.info)), self._solution)
        return finish_copy_or_inplace(inst, result, copy)

    def apply_array(
        self, data: Array, ch_names: Sequence[str] | mne.Info, *, axis: int = 0
    ) -> Array:
        """Re-reference a bare array, as :meth:`apply` would a recording.

        It is fast enough for a stream's chunks, and so does not look for faulty
        electrodes. Weights that were made with ``recording_ref`` must be applied once
        only, and a bare array cannot show that they have been.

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
        return self._lay_out(ch_names).apply_array(data, axis)

    def _lay_out(self, channels: Sequence[str] | mne.Info) -> RestOperator:
        """Return the operator for an array's channels, which the next call reuses."""
        key = make_cache_key(channels)
        if self._last_operator is None or self._last_operator[0] != key:
            if not isinstance(channels, mne.Info):
                names = check_names(channels)
                types = [
                    "misc" if n in self._solution.other_channels else "eeg"
                    for n in names
                ]
                channels = mne.create_info(names, 1.0, types)
            operator = prepare_rest(assess_recording([], Cap(channels)), self._solution)
            self._last_operator = key, operator
        return self._last_operator[1]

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
        places = {name: xyz.copy() for name, xyz in self._solution.positions.items()}
        return mne.channels.make_dig_montage(places, coord_frame="head")

    def _check_placed(self) -> None:
        """Raise unless every electrode's position is known."""
        if not find_known_positions(
            stack_positions(self._solution.positions, self._solution.model.names)
        ).all():
            raise ValueError(
                "The electrodes' places are unknown. Set a montage before making the "
                "reference."
            )

    @fill_doc
    def plot(self, *, axes: AxesLike = None, show: bool = True) -> "Figure":
        """Map the weights on the scalp, and name the bad or faulty electrodes.

        Parameters
        ----------
        %(axes)s
        %(show)s

        Returns
        -------
        %(fig)s
        """
        from ...viz._scalp import draw_weight_map

        self._check_placed()
        solution = self._solution
        used = solution.model.names
        left_out = [name for name in solution.positions if name not in used]
        names = used + left_out
        return draw_weight_map(
            str(solution.description),
            np.pad(solution.electrode_weights, (0, len(left_out))),
            stack_positions(solution.positions, names),
            {names.index(name): name for name in solution.discounted + left_out},
            axes,
            show,
        )

    @fill_doc
    def save(self, fname: FileName, *, overwrite: bool = False) -> None:
        """Write the reference as JSON.

        Parameters
        ----------
        fname : path-like
            The file, usually ending in ``.json``.
        %(overwrite)s

        See Also
        --------
        read_rest_reference

        Notes
        -----
        A file of ``format_version`` 1 has ``ch_names`` and ``weights``; the settings
        ``head``, ``reg`` and ``prior``; the ``kernel``, from which the weights are
        solved again when a channel is bad; the ``positions``; ``other_channels``,
        which :meth:`apply_array` leaves alone; and, if electrodes were
        ``excluded``, those and all the channels that were ``considered``.
        Learnt noise is added to the kernel's
        diagonal, with ``reg`` 0, and ``folded`` then holds the original values.

        Weights that hold only for one recording reference have version 2, so that an
        older release refuses them. It adds ``electrodes`` (the kernel's rows), their
        learnt ``noise``, and ``recording_ref``: its ``electrodes``, those of them that
        are ``unrecorded``, and the channel that holds their ``difference``.
        """
        from ._storage import write_reference_json

        write_reference_json(self._solution, fname, overwrite)

    @fill_doc
    def export(
        self,
        fname: FileName,
        ch_names: Sequence[str] | mne.Info | None = None,
        *,
        overwrite: bool = False,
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
        %(overwrite)s
        """
        from ._storage import write_fieldtrip_montage

        operator = self._lay_out(self.ch_names if ch_names is None else ch_names)
        matrix = np.eye(len(operator.names))
        operator.subtract(matrix)
        write_fieldtrip_montage(fname, matrix, operator.names, overwrite)


def get_solution(reference: RestReference) -> RestSolution:
    """Return the weights of a user's RestReference, with the model behind them."""
    return reference._solution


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
    from ._storage import read_reference_json

    return RestReference(read_reference_json(fname))
