"""Leave the electrodes that the data show to be faulty out of REST's model."""

from dataclasses import replace
from itertools import compress

import numpy as np

from ..._messages import (
    format_names,
    format_option,
    mention_option,
    warn,
)
from ..._typing import Array, Instance
from ...electrodes._position_repair import MIN_ELECTRODES
from .._estimator import DEFAULT_REG, compute_rest_weights
from ..quality._dead_inputs import find_dead_inputs
from ..quality._sampling import find_empty_channels, find_mains, sample_data
from ..quality._sensor_noise import compute_noise_sizes, estimate_sensor_noise
from ..quality._warnings import detect_montage_mismatch
from ._model import SensorModel

# An electrode's own noise, as a share of the median channel's amplitude
_MOST_LEAKAGE = 0.2  # in all other channels
_LARGE_NOISE, _MOST_LEAKAGE_OF_LARGE = 2, 0.05


def exclude_faults(
    model: SensorModel,
    data: list[Instance],
    positions: dict[str, Array],
) -> tuple[SensorModel, list[str]]:
    """Return the model without the electrodes that are faulty in any recording.

    Also return their names, of which it warns.
    """
    reasons: dict[str, str] = {}
    for inst in data:
        reasons |= dict.fromkeys(find_empty_channels(inst, model.channels), "all NaN")
    with_numbers = model.drop_channels(reasons)
    for inst in data if len(with_numbers.names) >= MIN_ELECTRODES else ():
        reasons = _find_faults(with_numbers, inst, positions) | reasons
    if not reasons:
        return model, []
    excluded = [
        name for name in dict.fromkeys(model.names + model.channels) if name in reasons
    ]
    reduced = model
    if (recorded := model.recording_ref) and set(recorded.electrodes) & set(reasons):
        # Its noise is in every channel, so the reference says nothing about the head.
        reduced = replace(model, recording_ref=None).drop_channels(recorded.unrecorded)
    reduced = reduced.drop_channels(excluded)
    if len(reduced.names) < max(MIN_ELECTRODES, len(model.names) / 2):
        raise ValueError(
            f"{len(excluded)} of the {len(model.names)} electrodes are dead or broken "
            f"({format_names(excluded, 40)}), which leaves too few for REST. Check "
            "that this is the right recording, and that its EEG channels are all EEG. "
            "To go on with the others, mark these as bad."
        )
    _warn_of_exclusion({name: reasons[name] for name in excluded}, model)
    return reduced, excluded


def _find_faults(
    model: SensorModel, inst: Instance, positions: dict[str, Array]
) -> dict[str, str]:
    """Return a reason for each electrode that is dead, or whose noise spreads."""
    electrodes, averaging = model.map_electrodes()
    kernel = averaging @ model.kernel @ averaging.T
    sample = sample_data([inst], electrodes)
    dead = find_dead_inputs(kernel, sample, electrodes.locate(positions))
    reasons = dict.fromkeys(np.flatnonzero(dead).tolist(), "dead or bridged")
    rows = np.flatnonzero(~dead)
    is_mains = None
    while len(rows) >= MIN_ELECTRODES and sample.covariance.any():
        among = np.ix_(rows, rows)
        own, covariance = kernel[among], sample.covariance[among]
        noise = estimate_sensor_noise(own, covariance)
        sizes = compute_noise_sizes(own, covariance, noise)
        leakage = sizes * np.abs(compute_rest_weights(own, DEFAULT_REG))
        is_faulty = (leakage > _MOST_LEAKAGE) | (
            (sizes > _LARGE_NOISE) & (leakage > _MOST_LEAKAGE_OF_LARGE)
        )
        if (is_faulty & noise.agrees).any():
            # What several neighbours share is a source, unless it is the mains.
            if is_mains is None:
                is_mains = find_mains([inst], electrodes, sample)
            is_faulty &= ~noise.agrees | is_mains[rows]
        # Under wrong labels, sound electrodes would look faulty.
        halves = sample.select_halves(rows)
        if not is_faulty.any() or detect_montage_mismatch(own, halves, noise.trusted):
            break
        worst = np.where(is_faulty, leakage, 0).argmax()
        reasons[rows[worst]] = f"noise of {sizes[worst]:.1f} times the signal"
        rows = np.delete(rows, worst)
    return {
        name: reason
        for row, reason in reasons.items()
        for name in compress(model.names, averaging[row] > 0)
    }


def _warn_of_exclusion(reasons: dict[str, str], model: SensorModel) -> None:
    """Name the electrodes that are left out, with the reasons and what to do."""
    listed = ", ".join(f"{name!r} ({reason})" for name, reason in reasons.items())
    text = f"REST leaves out {listed}."
    if count := len(set(reasons) & set(model.channels)):
        they, them = ("They are", "them") if count > 1 else ("It is", "it")
        text += (
            f" {they} re-referenced like the others, but not repaired. Mark {them} as "
            f"bad{mention_option('bads')} in all of this person's conditions, "
            "so that those get the same weights."
        )
    if model.recording_ref and set(model.recording_ref.electrodes) & set(reasons):
        text += (
            " The recording reference was loose, or is not the one given, so it is not "
            f"used. Leave {format_option('recording_ref')} out in all of this person's "
            "conditions."
        )
    warn(text)
