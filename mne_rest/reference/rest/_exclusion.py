"""Leave the electrodes that the data show to be faulty out of REST's model."""

from dataclasses import replace

from ..._messages import format_names
from ...electrodes._position_repair import MIN_ELECTRODES
from ._diagnosis import Diagnosis, FaultKind
from ._fault_warnings import merge_faults, warn_of_exclusion
from ._model import SensorModel


def exclude_faults(
    model: SensorModel, diagnoses: list[Diagnosis]
) -> tuple[SensorModel, list[str]]:
    """Return the model without the electrodes that are faulty in any recording.

    Also return their names, of which it warns.
    """
    faults = [x for x in merge_faults(diagnoses) if x.kind is not FaultKind.DOUBTFUL]
    if not faults:
        return model, []
    faulty = {name for each in faults for name in each.electrodes}
    excluded = [n for n in dict.fromkeys(model.names + model.channels) if n in faulty]
    reduced = model
    if (recorded := model.recording_ref) and set(recorded.electrodes) & faulty:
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
    faults.sort(key=lambda each: excluded.index(each.electrodes[0]))
    warn_of_exclusion(faults, model)
    return reduced, excluded
