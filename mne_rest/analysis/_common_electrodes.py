"""Bringing several recordings to the same electrodes."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

import mne

from .._messages import format_names, warn
from ..electrodes._cap import Cap
from ..electrodes._label_context import interpret_labels
from ..electrodes._position_repair import MIN_ELECTRODES
from ..reference._subtract import rows_of
from ._prepare_signals import electrodes_of, left_out

NOT_SHARED = "not good in every recording"


@dataclass(frozen=True)
class Shared:
    """The common electrodes, and each recording's cap with only those, in order."""

    names: list[str]
    caps: list[Cap]
    left_out: dict[str, str]

    def renamed(self, channels: list[str]) -> list[str]:
        """Return the common names of any one recording's channels."""
        common = {
            own: name
            for cap in self.caps
            for own, name in zip(cap.scalp, self.names, strict=False)
        }
        return [common.get(name, name) for name in channels]

    def left_out_of(self, analysed: list[str]) -> dict[str, str]:
        """Say why each other channel is not among these common ones."""
        return self.left_out | {
            n: "not picked" for n in self.names if n not in analysed
        }


def electrode_keys(cap: Cap) -> dict[Hashable, str]:
    """Identify good electrodes across label styles. E1 differs from net to net."""
    numbering = cap.label_layout.numbered_cap
    labels = interpret_labels(cap.scalp).labels
    return {
        cap.sites.get(name) or (numbering, labels[name].name): name
        for name in electrodes_of(cap)[0]
    }


def share_electrodes(caps: list[Cap]) -> Shared:
    """Reduce caps to the electrodes that are present and good in all, and say so."""
    keyed = [electrode_keys(cap) for cap in caps]
    common = [key for key in keyed[0] if all(key in each for each in keyed)]
    if len(common) < MIN_ELECTRODES:
        raise ValueError(
            f"The recordings share only {len(common)} good electrodes. Give matching "
            "electrodes the same labels, and interpolate bad channels."
        )
    reduced = []
    reasons: dict[str, str] = {}
    dropped: dict[Hashable, str] = {}
    for cap, each in zip(caps, keyed, strict=True):
        kept = [each[key] for key in common]
        others = [name for name in cap.scalp if name not in kept]
        # Marked as bad rather than dropped, so that a cap's numbering stays whole.
        info = mne.pick_info(cap.info, rows_of(cap.info.ch_names, kept + others))
        info["bads"] = [
            n for n in others if n in each.values() or not cap.drop_bads([n])
        ]
        reduced.append(Cap(info, cap.montage))
        reasons |= left_out(cap, list(each.values()))
        dropped |= {key: name for key, name in each.items() if key not in common}
    if dropped:
        warn(
            f"The recordings are reduced to their {len(common)} shared good electrodes "
            f"before re-referencing, without {format_names(dropped.values())}. "
            "Interpolate bad channels to keep them."
        )
    reasons |= dict.fromkeys(dropped.values(), NOT_SHARED)
    alike = all(
        [each[k] for k in common] == [keyed[0][k] for k in common] for each in keyed
    )
    names = [k if isinstance(k, str) and not alike else keyed[0][k] for k in common]
    return Shared(names, reduced, reasons)


def about_whom(messages: dict[str, list[str]]) -> list[str]:
    """Return each distinct message once, naming the recordings that it is about."""
    about: dict[str, dict[str, None]] = defaultdict(dict)
    for name, own in messages.items():
        for message in own:
            about[message][name] = None
    return [f"{format_names(names, 4)}: {message}" for message, names in about.items()]


def warn_by_recording(messages: dict[str, list[str]]) -> None:
    """Give each distinct warning once."""
    for message in about_whom(messages):
        warn(message)
