"""Tell the user what a diagnosis found, and what to do about it."""

from collections.abc import Iterable

import numpy as np

from ..._messages import format_option, mention_option, warn
from ._diagnosis import Diagnosis, Fault, FaultKind
from ._model import SensorModel

_NO_WEIGHT = 1e-3
_HARMFUL = 0.05  # of the median channel's amplitude


def warn_of_exclusion(faults: list[Fault], model: SensorModel) -> None:
    """Name the electrodes that are left out, with what was seen and what to do."""
    text = f"REST leaves out {_list_faults(faults)}."
    names = {name for each in faults for name in each.electrodes}
    if count := len(names & set(model.channels)):
        they, them = ("They are", "them") if count > 1 else ("It is", "it")
        text += (
            f" {they} re-referenced like the others, but not repaired. Mark {them} as "
            f"bad{mention_option('bads')} in all of this person's conditions, "
            "so that those get the same weights."
        )
    if model.recording_ref and set(model.recording_ref.electrodes) & names:
        text += (
            " The recording reference was loose, or is not the one given, so it is not "
            f"used. Leave {format_option('recording_ref')} out in all of this person's "
            "conditions."
        )
    warn(text + _spare_reference(faults))


def warn_about_faults(
    diagnoses: list[Diagnosis],
    weights: dict[str, float],
    channels: list[str],
    remedy: str,
) -> None:
    """Warn of what some recordings' diagnoses hold against the electrodes in use.

    ``weights`` are REST's, by electrode, and ``channels`` are those electrodes that
    were recorded. ``remedy`` ends the advice about a faulty one.
    """
    if not all(each.is_checked for each in diagnoses):
        warn(
            "No sample could be checked for faulty electrodes, since the data are too "
            "short, or every second is BAD or has NaN in some channel. One faulty "
            "electrode can spoil all the others, so look for any and mark it as bad.",
            serious=True,
        )
    if mismatch := next(filter(None, (each.mismatch for each in diagnoses)), None):
        warn(
            "The data contradict the electrodes' positions: neighbours correlate by "
            f"{mismatch[0]:.2f}, and each electrode's closest matches by "
            f"{mismatch[1]:.2f}. Unless the data are not EEG, the cap is another or "
            "its labels are out of order, which can cost all that REST gains. Correct "
            "the labels, or pass the cap's own positions with "
            f"{format_option('montage')}.",
            serious=True,
        )
    faults = [x for x in merge_faults(diagnoses) if set(x.electrodes) <= set(weights)]
    shares = {x: abs(sum(weights[name] for name in x.electrodes)) for x in faults}
    if dead := [each for each in faults if each.kind is FaultKind.DEAD]:
        is_harmful = any(shares[each] > _NO_WEIGHT for each in dead)
        warn(
            "Inputs that are unplugged, railed or bridged spoil all other channels: "
            f"{_list_faults(dead)}. {_advise(dead, channels)}"
            f"{remedy if is_harmful else ''}.{_spare_reference(dead)}",
            serious=True,
        )
    leaks = {x: shares[x] * x.size for x in faults if not np.isnan(x.size)}
    harmful = [x for x in sorted(leaks, key=lambda x: -leaks[x]) if leaks[x] > _HARMFUL]
    if noisy := [each for each in harmful if each.kind is FaultKind.NOISY]:
        listed = ", ".join(f"{each.name!r} ({leaks[each]:.0%})" for each in noisy)
        warn(
            "Under REST, one electrode's own noise enters all other channels, and "
            f"changes them by about this much: {listed}. Look at "
            f"{_list_faults(noisy)}. {_advise(noisy, channels)}{remedy}.",
            serious=True,
        )
    if doubtful := [each for each in harmful if each.kind is FaultKind.DOUBTFUL]:
        warn(
            f"Look at {_list_faults(doubtful)}. That is too little to be sure of a "
            "fault, and may come from the eyes. But REST spreads it to all channels, "
            "which matters unless you high-pass filter at 1 Hz."
        )


def merge_faults(diagnoses: Iterable[Diagnosis]) -> list[Fault]:
    """Return each electrode's gravest fault in any of some recordings."""
    every = [fault for each in diagnoses for fault in each.faults]
    gravest: dict[str, Fault] = {}
    for fault in sorted(every, key=lambda x: (x.kind.value, -np.nan_to_num(x.size))):
        gravest.setdefault(fault.name, fault)
    return list(gravest.values())


def _list_faults(faults: list[Fault]) -> str:
    """Name electrodes with what was seen, said once for those that share it."""
    alike: dict[str, list[str]] = {}
    for fault in faults:
        alike.setdefault(fault.seen, []).append(repr(fault.name))
    return ", ".join(f"{', '.join(names)} ({seen})" for seen, names in alike.items())


def _spare_reference(faults: list[Fault]) -> str:
    """Return a sentence on the reference electrode, if it may be among the faults."""
    if any(each.may_be_reference for each in faults):
        return " If one of the flat ones is the reference electrode, do not mark that."
    return ""


def _advise(faults: list[Fault], channels: list[str]) -> str:
    """Say what to do about faults, which may be of the recording reference."""
    n_channels = sum(each.name in channels for each in faults)
    if n_channels == len(faults):
        them = "them" if n_channels > 1 else "it"
        return f"Mark {them} as bad{mention_option('bads')}"
    return (
        "The recording reference was loose, or is not the one given. Leave "
        f"{format_option('recording_ref')} out"
        f"{' and mark the faulty channels as bad' if n_channels else ''}"
    )
