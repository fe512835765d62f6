"""Define RestReference, which holds the weights of one cap."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING

import mne
import numpy as np

from ..._checks import check_names
from ..._docs import fill_doc
from ..._messages import format_names, format_option, warn
from ..._mne_private import finish_copy_or_inplace, load_or_copy
from ..._typing import Array, AxesLike, FileName, Instance, Verbose
from ..._version import __version__
from ...electrodes._cap import Cap
from ...electrodes._placement import check_electrode_count, stack_positions
from ...electrodes._position_repair import find_known_positions
from .._estimator import compute_model_error, compute_signal_power
from .._info import (
    check_common_reference,
    check_rereferenceable,
    find_projected_vectors,
)
from .._record import ReferenceDescription, explain_rest
from ..quality._reference_in_data import has_zero_sum
from ..quality._sampling import read_excerpt
from ..quality._warnings import warn_about_faults
from ._model import SensorModel
from ._operator import RestOperator, make_cache_key
from ._recording_ref import check_recorded_against, warn_if_rereferenced
from ._settings import PRIORS
from ._storage import read_reference_json, write_fieldtrip_montage, write_reference_json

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
        ``"uniform"``, ``"eyes"``, ``"adaptive"`` or ``"robust"``.
    """

    def __init__(
        self,
        model: SensorModel,
        weights: Array,
        head: str,
        prior: str,
        positions: dict[str, Array],
        other_channels: list[str],
    ) -> None:
        self.ch_names = model.channels
        self.weights = weights
        self.weights.setflags(write=False)
        self.head = head
        self.reg = model.reg
        self.prior = prior
        self._model = model
        self._positions = positions
        self._other_channels = other_channels  # those that are not on the scalp
        self._last_operator: tuple[tuple, RestOperator] | None = None  # with its key

    @property
    def matrix(self) -> Array:
        """The operator ``I - 1 weightsᵀ`` over ``ch_names``."""
        is_electrode = np.isin(self.ch_names, self._model.names)  # unlike A2-A1
        return np.eye(len(self.weights)) - np.outer(is_electrode, self.weights)

    @property
    def expected_error(self) -> float:
        """The relative error under the model, if the head model and ``reg`` are right.

        Use it to compare caps, and not as the error of a recording. On real nets of 19
        to 64 electrodes, the measured error was two to three times as large.
        """
        model = self._model
        weights = model.to_electrode_weights(self.weights)
        return compute_model_error(model.kernel, weights, self.reg, model.noise)

    @property
    def methods(self) -> str:
        """A paragraph for the methods of a paper, as plain text."""
        return (
            "The EEG was re-referenced offline with REST "
            f"({self._description.describe_settings()}), using mne_rest {__version__} "
            f"and MNE-Python {mne.__version__}. {explain_rest([self._description])}"
        )

    def __repr__(self) -> str:
        names = format_names(compress(self._model.names, self._discounted))
        return (
            f"<RestReference | {len(self._model.names)} electrodes, "
            f"{self._description.settings}, "
            f"error under the model {self.expected_error:.1%}"
            f"{f', discounted: {names}' if names else ''}>"
        )

    @property
    def _discounted(self) -> Array:
        """A mask of the electrodes whose own noise exceeds the signal."""
        return self._model.noise > compute_signal_power(self._model.kernel)

    @property
    def _description(self) -> ReferenceDescription:
        """The name and settings of this reference, for logs, records and reports."""
        recorded = self._model.recording_ref
        return ReferenceDescription(
            "REST",
            head=self.head,
            reg=self.reg,
            prior=self.prior,
            recording_ref=str(recorded) if recorded else None,
            n_electrodes=len(self._model.names),
            norm=None if recorded else round(float(np.linalg.norm(self.weights)), 4),
        )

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
        operator = RestOperator(self, Cap(result.info))
        operator.reference._check_recording_ref(operator.cap, result)
        operator.warn_about_data([result])
        return finish_copy_or_inplace(inst, operator.apply(result), copy)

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
                types = ["misc" if n in self._other_channels else "eeg" for n in names]
                channels = mne.create_info(names, 1.0, types)
            operator = RestOperator(self, Cap(channels))
            operator.reference._check_recording_ref(operator.cap, None)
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
        places = {name: xyz.copy() for name, xyz in self._positions.items()}
        return mne.channels.make_dig_montage(places, coord_frame="head")

    def _check_placed(self) -> None:
        """Raise unless every electrode's position is known."""
        if not find_known_positions(
            stack_positions(self._positions, self._model.names)
        ).all():
            raise ValueError(
                "The electrodes' places are unknown. Set a montage before making the "
                "reference."
            )

    def _warn_about_faults(self, data: list[Instance]) -> None:
        """Warn if electrodes of these recordings would spoil the reference."""
        robust = format_option("prior", "robust")
        if self._discounts_faults:
            remedy = f"learn from this recording too, with {robust}"
        elif self.reg == "toolbox":
            remedy = f"use {robust} and a number as reg"
        else:
            remedy = f"use {robust}"
        electrodes, averaging = self._model.map_electrodes()
        kernel = self._model.kernel
        weights = self._model.to_electrode_weights(self.weights)
        if electrodes.matrix is not None:
            kernel = averaging @ kernel @ averaging.T
            weights = (averaging > 0) @ weights
        warn_about_faults(data, electrodes, kernel, weights, remedy)

    def _check_recording_ref(self, cap: Cap, inst: Instance | None) -> None:
        """Raise if the weights need a recording reference that the data are not in."""
        if (recorded := self._model.recording_ref) is not None:
            check_recorded_against(cap, inst, recorded.electrodes)
            warn_if_rereferenced(cap.info, recorded.electrodes)

    def _holds_in(self, inst: Instance) -> bool:
        """Tell whether a recording's samples are under these weights already."""
        return has_zero_sum(read_excerpt(inst, self.ch_names), self.weights)

    def _with_model(self, model: SensorModel, weights: Array) -> "RestReference":
        """Return a reference with these settings, but another model and weights."""
        return RestReference(
            model, weights, self.head, self.prior, self._positions, self._other_channels
        )

    def _with_reference_as_channel(self) -> "RestReference":
        """Return the same REST for data to which the reference electrode was added."""
        weights = self._model.to_electrode_weights(self.weights)
        return self._with_model(replace(self._model, recording_ref=None), weights)

    def _adapt_to(self, cap: Cap) -> "RestReference":
        """Check a recording, and adapt to its bad channels and applied projectors."""
        info = cap.info
        model = self._model
        present = set(cap.scalp)
        if model.recording_ref and model.recording_ref.difference in info.ch_names:
            present.add(str(model.recording_ref.difference))
        if missing := [name for name in self.ch_names if name not in present]:
            raise ValueError(
                f"The recording has no scalp EEG channel {format_names(missing)}. Make "
                "the reference for the channels that it has."
            )
        check_common_reference(info)
        bad = [name for name in self.ch_names if name in info["bads"]]
        removed = find_projected_vectors(info, cap.drop_bads(self.ch_names))
        if not (bad or len(removed)):
            return self
        model = model.drop_channels(bad)
        check_electrode_count(len(model.names))
        if bad:
            warn(
                f"{format_names(bad)} are marked as bad here, so the weights were "
                "solved again without them. For one operator throughout, mark them "
                "before making the reference."
            )
        if len(removed):
            if model.recording_ref:
                raise ValueError(
                    "A projector has been applied, so the data are not against "
                    f"{model.recording_ref} any more. Leave "
                    f"{format_option('recording_ref')} out."
                )
            projector = np.eye(len(model.names)) - np.linalg.pinv(removed) @ removed
            model = replace(model, kernel=projector @ model.kernel @ projector)
        return self._with_model(model, model.compute_weights())

    @fill_doc
    def plot(self, *, axes: AxesLike = None, show: bool = True) -> "Figure":
        """Map the weights on the scalp, and name the electrodes that were discounted.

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
        names = self._model.names
        positions = stack_positions(self._positions, names)
        weights = self._model.to_electrode_weights(self.weights)
        discounted = dict(compress(enumerate(names), self._discounted))
        return draw_weight_map(
            str(self._description), weights, positions, discounted, axes, show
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
        solved again when a channel is bad; the ``positions``; and ``other_channels``,
        which :meth:`apply_array` leaves alone. Learnt noise is added to the kernel's
        diagonal, with ``reg`` 0, and ``folded`` then holds the original values.

        Weights that hold only for one recording reference have version 2, so that an
        older release refuses them. It adds ``electrodes`` (the kernel's rows), their
        learnt ``noise``, and ``recording_ref``: its ``electrodes``, those of them that
        are ``unrecorded``, and the channel that holds their ``difference``.
        """
        write_reference_json(self, fname, overwrite)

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
        operator = self._lay_out(self.ch_names if ch_names is None else ch_names)
        matrix = np.eye(len(operator.names))
        operator.subtract(matrix)
        write_fieldtrip_montage(fname, matrix, operator.names, overwrite)

    @property
    def _discounts_faults(self) -> bool:
        """Whether the prior gives faulty electrodes less weight."""
        return self.prior in PRIORS and PRIORS[self.prior].discounts_faults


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
    return RestReference(*read_reference_json(fname))
