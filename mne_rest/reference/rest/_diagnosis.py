"""Diagnose a recording's electrodes, once for the weights and for every warning."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from itertools import compress

import numpy as np

from ..._mne_private import make_readable
from ..._typing import Array, Instance
from ...electrodes._name_matching import find_indices
from ...electrodes._position_repair import MIN_ELECTRODES, find_known_positions
from ...head import _template
from ..quality._calm_seconds import CalmSeconds, select_calm_seconds
from ..quality._dead_inputs import Inputs, find_dead_inputs, find_dropouts
from ..quality._montage_mismatch import detect_montage_mismatch
from ..quality._own_noise import Covariances, Noise, Trouble, find_noisy, solve_weights
from ..quality._sampling import ElectrodeMap, list_good_spans, to_average_reference
from ..quality._seconds import Seconds, compute_rms, find_silent_seconds, read_seconds
from ._model import SensorModel

EYES_AND_MUSCLE = ("eyes", "weak muscle")
_NEAR_AN_END = 0.1  # of the seconds that were read
_WORDS = {
    Trouble.NOISE: "noise",
    Trouble.DRIFT: "slow drift",
    Trouble.MAINS: "mains hum",
}


class FaultKind(Enum):
    """The kinds of fault, which differ in what is done about them."""

    EMPTY = auto()  # NaN throughout
    DEAD = auto()  # flat, railed or bridged
    NOISY = auto()
    DOUBTFUL = auto()  # warned of, but never left out


@dataclass(frozen=True)
class Fault:
    """A faulty electrode, or a linked pair of which only the mean is known.

    ``seen`` says what was seen and when. ``size`` is the amplitude of any noise, over
    that of the median channel. One of several flat inputs ``may_be_reference``.
    """

    electrodes: tuple[str, ...]
    kind: FaultKind
    seen: str
    size: float = np.nan
    may_be_reference: bool = False

    @property
    def name(self) -> str:
        """The electrode's name, or one such as "M1+M2"."""
        return "+".join(self.electrodes)


@dataclass(frozen=True)
class Diagnosis:
    """A recording's faults, and whether any sample could be checked for them.

    ``mismatch`` holds two correlations if the data contradict the positions.
    """

    faults: tuple[Fault, ...] = ()
    mismatch: tuple[float, float] | None = None
    is_checked: bool = True

    def list_electrodes(self, *kinds: FaultKind) -> list[str]:
        """Return the electrodes that have faults of these kinds."""
        return [
            n for each in self.faults if each.kind in kinds for n in each.electrodes
        ]


@dataclass
class FaultCheck:
    """A recording, the part of it that counts, and what has been found in that.

    ``list_spans`` returns that part, as rows of an epoch, a start and a stop. It
    returns None if the recording will not be used at all.
    """

    inst: Instance
    list_spans: Callable[[Instance], Array | None] = list_good_spans
    _known: dict[tuple, Diagnosis] = field(default_factory=dict)

    def get_diagnosis(self, prior: str, channels: list[str]) -> Diagnosis | None:
        """Return what has been found for a prior and its channels, if anything."""
        return self._known.get((prior, frozenset(channels)))

    def diagnose(
        self,
        prior: str,
        model: SensorModel,
        positions: dict[str, Array],
        screen: bool = False,
    ) -> Diagnosis:
        """Return the diagnosis under a prior's model, which is made only once.

        With ``screen``, less is looked at, unless that shows something.
        """
        if known := self.get_diagnosis(prior, model.channels):
            return known
        ElectrodeMap(model.channels).check_present([self.inst])
        inst = make_readable(self.inst)
        rows = find_indices(inst.ch_names, model.channels)
        if (spans := self.list_spans(inst)) is None:
            return Diagnosis()
        seconds = read_seconds(inst, rows, spans, screen)
        found = diagnose(model, positions, seconds)
        if screen and found != Diagnosis() and not seconds.is_whole:
            found = diagnose(model, positions, read_seconds(inst, rows, spans))
        self._known[prior, frozenset(model.channels)] = found
        return found


def diagnose(
    model: SensorModel, positions: dict[str, Array], seconds: Seconds
) -> Diagnosis:
    """Find the faulty electrodes in some seconds of a model's channels."""
    faults = []
    if not np.isfinite(seconds.values).all():
        has_numbers = np.isfinite(seconds.values).max(axis=(1, 2))
        if has_numbers.any():
            empty = list(compress(model.channels, ~has_numbers))
            faults = [Fault((name,), FaultKind.EMPTY, "all NaN") for name in empty]
            model = model.drop_channels(empty)
            seconds = replace(seconds, values=seconds.values[has_numbers])
        seconds = seconds.fill_gaps()
    if not len(seconds):
        return Diagnosis(tuple(faults), is_checked=False)
    if len(model.names) < MIN_ELECTRODES:
        return Diagnosis(tuple(faults))
    found = _diagnose_numbers(model, positions, seconds)
    return replace(found, faults=(*faults, *found.faults))


def _diagnose_numbers(
    model: SensorModel, positions: dict[str, Array], seconds: Seconds
) -> Diagnosis:
    """Find the dropouts, then the dead inputs, and then the noise of the others."""
    electrodes, averaging = model.map_electrodes()
    members = [tuple(compress(model.names, row)) for row in averaging]
    kernel, rest_kernel = (
        each if electrodes.matrix is None else averaging @ each @ averaging.T
        for each in (_compute_expected_kernel(model, positions), model.kernel)
    )
    if electrodes.matrix is not None:
        values = np.tensordot(electrodes.matrix, seconds.values, 1)
        seconds = replace(seconds, values=values)
    is_recorded = np.isin(electrodes.names, electrodes.channels)
    fast = seconds.detrend_each()
    rms = compute_rms(fast)
    if (is_silent := find_silent_seconds(rms)).any():
        seconds = seconds.select(~is_silent)
        fast, rms = (each.compress(~is_silent, axis=1) for each in (fast, rms))

    dropouts = find_dropouts(rms) & is_recorded[:, None]
    live = dropouts.sum(axis=1) == 0
    faults = [
        Fault(members[i], FaultKind.DEAD, f"flat {_format_when(seconds, dropouts[i])}")
        for i in np.flatnonzero(~live)
    ]
    if live.sum() < MIN_ELECTRODES:
        return Diagnosis(tuple(faults))
    calm = select_calm_seconds(seconds, fast, live)
    measured = calm.compute_covariances()
    among = np.ix_(live, live)
    covariance = to_average_reference(measured.bands[-1][among])
    if np.trace(covariance) <= 1e-12 * np.trace(measured.recorded):
        return Diagnosis(tuple(faults))  # All channels are flat, or one signal.

    amplitudes = np.sqrt(np.diag(measured.recorded).clip(0)) * rms.any(axis=1)
    offsets = np.median(seconds.values[..., 0], axis=1)
    inputs = Inputs(*np.where(is_recorded, [amplitudes, offsets], np.nan)[:, live])
    places = electrodes.locate(positions)[live]
    dead = np.flatnonzero(live)[
        find_dead_inputs(kernel[among], covariance, inputs, places)
    ]
    seen = "flat, or the same signal as another input"
    if len(dead) == 1:
        seen = "flat, and unlike a reference electrode"
    is_zero = (amplitudes == 0) & (offsets == 0) & (len(dead) > 1)
    faults += [
        Fault(members[i], FaultKind.DEAD, seen, may_be_reference=is_zero[i])
        for i in dead
    ]
    live[dead] = False

    noisy = find_noisy(kernel, rest_kernel, measured, live)
    live[[each.row for each in noisy if not each.is_doubtful]] = False
    rows = np.flatnonzero(live)
    if noisy:
        signal = _compute_signal_power(rest_kernel, measured, rows)
        faults += [_describe(each, members[each.row], signal, calm) for each in noisy]
    mismatch = detect_montage_mismatch(kernel[np.ix_(rows, rows)], calm, rows)
    return Diagnosis(tuple(faults), mismatch)


def _compute_expected_kernel(model: SensorModel, positions: dict[str, Array]) -> Array:
    """Return the covariance that sound electrodes have, whatever the prior assumes.

    To a model without eyes and muscle, the sound electrodes of the forehead are noisy.
    """
    places = ElectrodeMap(model.names).locate(positions)
    if not find_known_positions(places).all():
        return model.kernel
    return _template.compute_kernel(places, np.ones(len(places), bool), EYES_AND_MUSCLE)


def _compute_signal_power(kernel: Array, measured: Covariances, rows: Array) -> Array:
    """Return the median power in each band of some electrodes, under their REST."""
    to_rest = np.eye(len(rows)) - solve_weights(kernel[np.ix_(rows, rows)])
    power = (to_rest @ measured.select(rows).bands * to_rest).sum(axis=2)
    return np.median(power, axis=1)


def _describe(
    noise: Noise, electrodes: tuple[str, ...], signal: Array, calm: CalmSeconds
) -> Fault:
    """Return an electrode's noise as a fault, given the signal's power by band."""
    kind = FaultKind.DOUBTFUL if noise.is_doubtful else FaultKind.NOISY
    if noise.trouble is Trouble.INVERSION:
        size = np.sqrt(noise.power / signal[-1])
        return Fault(electrodes, kind, "the inverse of its neighbours' signal", size)
    size = np.sqrt(noise.power / signal[noise.trouble.value])
    when = _format_when(calm.seconds, calm.find_affected(noise))
    seen = f"{_WORDS[noise.trouble]} of {size:.1f} times the signal {when}"
    return Fault(electrodes, kind, seen, size)


def _format_when(seconds: Seconds, is_affected: Array) -> str:
    """Say where to find the seconds that a mask marks, as in "until about 9 s"."""
    first, last = np.flatnonzero(is_affected)[[0, -1]]
    slack = max(1, _NEAR_AN_END * len(seconds)) if is_affected.mean() > 0.2 else 1
    from_start, to_end = first <= slack, len(seconds) - 1 - last <= slack
    if from_start and to_end:
        return "throughout" if is_affected.mean() > 0.2 else "now and then"
    start, stop = (f"{seconds.onsets[i]:.0f} s" for i in (first, last))
    if seconds.epochs.any():
        start, stop = (f"epoch {seconds.epochs[i]}" for i in (first, last))
    if start == stop:
        return f"at about {start}"
    if to_end:
        return f"from about {start} on"
    return f"until about {stop}" if from_start else f"from about {start} to {stop}"
