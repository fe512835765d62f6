"""Reduce several recordings to the electrodes that they share."""

from collections.abc import Hashable
from dataclasses import dataclass

import mne

from .._messages import format_names, warn
from ..analysis._prepare import explain_left_out, get_analysed_electrodes
from ..electrodes._cap import Cap
from ..electrodes._labels import interpret_labels, parse_label
from ..electrodes._name_matching import find_indices
from ..electrodes._position_repair import MIN_ELECTRODES

NOT_SHARED = "not good in every recording"


@dataclass(frozen=True)
class SharedElectrodes:
    """The shared electrodes, each recording's cap with only those, and the others."""

    names: list[str]
    caps: list[Cap]
    left_out: dict[str, str]

    def rename(self, channels: list[str]) -> list[str]:
        """Return the shared names for the channel names of any one recording."""
        common = {
            original: name
            for cap in self.caps
            for original, name in zip(cap.scalp, self.names, strict=False)
        }
        return [common.get(name, name) for name in channels]

    def explain_left_out(self, analysed: list[str]) -> dict[str, str]:
        """Return the reason why each other channel is not among those analysed."""
        unpicked = [name for name in self.names if name not in analysed]
        return self.left_out | dict.fromkeys(unpicked, "not picked")


def identify_electrodes(cap: Cap) -> dict[Hashable, str]:
    """Return the good channels by a key that is the same in every label style.

    The key is a 10-05 site, or else the cap and the label, since E1 differs from net to
    net.
    """
    numbering = cap.label_layout.numbered_cap
    labels = interpret_labels(cap.scalp).labels
    return {
        cap.sites.get(name) or (numbering, labels[name].name): name
        for name in get_analysed_electrodes(cap)[0]
    }


def find_shared_electrodes(caps: list[Cap]) -> SharedElectrodes:
    """Reduce caps to the electrodes that are present and good in all, and say so."""
    keyed = [identify_electrodes(cap) for cap in caps]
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
        # A pair such as A2-A1 can be part of the recording reference.
        pairs = [
            n for n in cap.drop_bads(list(cap.roles.other)) if parse_label(n).reference
        ]
        # Marked as bad rather than dropped, so that a cap's numbering stays whole.
        info = mne.pick_info(
            cap.info, find_indices(cap.info.ch_names, kept + others + pairs)
        )
        info["bads"] = [
            n for n in others if n in each.values() or not cap.drop_bads([n])
        ]
        reduced.append(Cap(info, cap.montage))
        reasons |= explain_left_out(cap, list(each.values()))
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
    return SharedElectrodes(names, reduced, reasons)
