"""Sort EEG channels into scalp electrodes and channels to leave alone."""

import re
from collections import Counter
from dataclasses import dataclass

import mne
from mne.io.constants import FIFF

from .._messages import choose_wording, format_names, warn
from ._labels import (
    REFERENCE_WORDS,
    LabelContext,
    interpret_labels,
    is_electrode,
    look_up_site,
    parse_label,
)

MAX_ELECTRODES = 2048
_EARS = {"A1", "A2", "M1", "M2", "TP9", "TP10"}
ONE_HEAD = (
    "as when one file holds two heads or two montages. REST needs one head at a time: "
    "pick its channels from a copy, and rename them to the electrodes' plain labels."
)
_NO_EEG = "not a scalp electrode"
_PAIR = "a pair"
_MADE_PAIR = "a bipolar channel"
_LEFT_ALONE = {
    _NO_EEG: (
        "their labels say that they are not scalp electrodes",
        " Rename one to have it re-referenced.",
    ),
    _PAIR: ("their labels name pairs, which have no reference", ""),
    _MADE_PAIR: ("their coil type is bipolar, as set_bipolar_reference leaves it", ""),
}


class NoCommonReferenceError(ValueError):
    """The channels are bipolar, or have different references."""


@dataclass(frozen=True)
class ChannelRoles:
    """The channels to re-reference, those to leave alone, and the labels' reference."""

    scalp: list[str]
    other: dict[str, str]  # each with the reason
    reference: str | None

    def warn_unused_channels(
        self, placed: list[str], bads: list[str], shifted: bool
    ) -> None:
        """Warn about the channels left alone, and the good ones not in ``placed``."""
        known = {*placed, *bads}
        parts = []
        for reason, (why, fix) in _LEFT_ALONE.items():
            if names := [name for name in self.other if self.other[name] == reason]:
                parts.append(
                    f"Left untouched, because {why}: {format_names(names, 40)}.{fix}"
                )
        if unplaced := [name for name in self.scalp if name not in known]:
            fate = "Shifted with the rest but not used for the estimate"
            parts.append(
                f"{fate if shifted else 'Left out'}, because their place is unknown: "
                f"{format_names(unplaced, 40)}. To have one used, give it a position "
                "or a 10-05 label; a montage or lead field that you pass must have it "
                "too. If the mastoids are among them, rename those to M1 and M2, since "
                "they improve REST more than any other electrodes."
            )
        if parts:
            fix = choose_wording(
                "Channels given another type by set_channel_types are left alone.",
                "Labels and types can be changed in a BIDS channels.tsv, or with MNE.",
            )
            warn(" ".join([*parts, fix]))


def get_eeg_names(info: mne.Info) -> list[str]:
    """Return the names of the channels of type EEG, bad ones included."""
    return [ch["ch_name"] for ch in info["chs"] if ch["kind"] == FIFF.FIFFV_EEG_CH]


def check_potentials(info: mne.Info) -> list[str]:
    """Return the channels typed EEG, refusing none, too many, and Laplacian data."""
    names = get_eeg_names(info)
    if (
        info["custom_ref_applied"] == FIFF.FIFFV_MNE_CUSTOM_REF_CSD
        or any(ch["coil_type"] == FIFF.FIFFV_COIL_EEG_CSD for ch in info["chs"])
        or any(parse_label(name).reference == "LAPLACIAN" for name in names)
    ):
        raise ValueError(
            "These are Laplacian (current source density) data, which have no "
            "reference. Start from the potentials."
        )
    if not names:
        raise ValueError(
            "The recording has no channels of type EEG. "
            + choose_wording(
                "Use MNE's set_channel_types.",
                "Give them that type in a BIDS channels.tsv, or with MNE's "
                "set_channel_types in a FIF file.",
            )
        )
    if len(names) > MAX_ELECTRODES:
        raise ValueError(
            f"{len(names)} EEG channels are more than the maximum of {MAX_ELECTRODES}. "
            "Check that channels and samples are not swapped, or pick a subset."
        )
    return names


def find_channel_roles(info: mne.Info) -> ChannelRoles:
    """Sort the EEG channels by role, and raise if they have no common reference."""
    names = check_potentials(info)
    context = interpret_labels(names)
    good = set(names) - set(info["bads"])
    _check_one_head([k for k, v in context.labels.items() if v.is_eeg and k in good])
    references = _get_label_references(info, context)
    common = _find_common_reference(references)
    other = {}
    for name, label in context.labels.items():
        if not label.is_eeg:
            other[name] = _NO_EEG
        elif references.get(name) not in (None, common):
            other[name] = _PAIR if label.reference else _MADE_PAIR
    scalp = [name for name in names if name not in other]
    if not scalp:
        raise ValueError(
            f"By their labels, none of {format_names(names)} is a scalp electrode. "
            "Rename those that are."
        )
    return ChannelRoles(scalp, other, common)


def _check_one_head(names: list[str]) -> None:
    """Raise if many electrodes recur with another first or last word, as in Fp1_S2."""
    words = {name: re.findall(r"[^\W_]+", name.upper()) for name in names}
    for index in (0, -1):
        copies: dict[str, list[str]] = {}
        for name, parts in words.items():
            parts = parts.copy()
            # The word names no person if it is the electrode's site or its reference.
            if len(parts) > 1 and not _is_site_or_reference(parts[index]):
                del parts[index]
            copies.setdefault(" ".join(parts), []).append(name)
        repeated = [
            each
            for stem, each in copies.items()
            if len(each) > 1 and is_electrode(parse_label(stem).name)
        ]
        if len(repeated) >= max(4, len(names) / 6):
            raise ValueError(
                f"Many labels name the same site ({format_names(repeated[0])}), "
                + ONE_HEAD
            )


def _is_site_or_reference(word: str) -> bool:
    """Tell whether a word names a site or a reference. P1 and P2 may be people."""
    is_site = look_up_site(word) and word not in ("P1", "P2")
    return bool(is_site) or word in REFERENCE_WORDS


def _get_label_references(
    info: mne.Info, context: LabelContext
) -> dict[str, str | None]:
    """Return the reference that each channel shows, or None if it shows none.

    A bipolar coil type counts as a reference of its own. Among 10-05 labels, channels
    with neither a site nor a reference are left out.
    """
    bipolar = {
        ch["ch_name"]
        for ch in info["chs"]
        if ch["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR
    }
    sites = context.sites
    names = [name for name, label in context.labels.items() if label.is_eeg]
    references: dict[str, str | None] = {}
    for name in names:
        reference = context.labels[name].reference
        if reference is not None and reference not in REFERENCE_WORDS.values():
            reference = look_up_site(reference) or reference
        references[name] = reference or (
            f"cathode of {name}" if name in bipolar else None
        )
    # Beside 10-05 labels, a name such as "X1" is no sign of a unipolar recording.
    if 2 * len(sites) >= len(names) - len(context.spare_inputs) or len(sites) >= 16:
        return {name: ref for name, ref in references.items() if ref or name in sites}
    return references


def _find_common_reference(references: dict[str, str | None]) -> str | None:
    """Return the reference of most channels, or raise if many have another."""
    if not references:
        return None
    counts = Counter(references.values())
    words = [ref for ref in counts if ref in REFERENCE_WORDS.values()]
    common = counts.most_common(1)[0][0]
    if common is None and words:
        common = words[0]
    odd = {name: ref for name, ref in references.items() if ref not in (None, common)}
    # An ear that serves scalp sites is a second reference, not a lone pair.
    to_ears = [
        name
        for name, ref in odd.items()
        if ref in _EARS and look_up_site(parse_label(name).name) not in _EARS
    ]
    mostly_odd = 2 * len(odd) >= len(references)
    if mostly_odd and not set(odd.values()) <= _EARS | set(words):
        problem = f"The recording is bipolar ({format_names(odd, 4)})"
    elif (
        mostly_odd
        or set(odd.values()) & set(words)
        or len(to_ears) > (0 if common in _EARS else 1)
    ):
        examples = {ref: name for name, ref in reversed(references.items())}
        problem = (
            f"The labels show different references ({format_names(examples.values())})"
        )
    else:
        return common
    raise NoCommonReferenceError(
        f"{problem}, and re-referencing needs one reference common to all channels. "
        + choose_wording(
            "mne_rest.rest_from_derivations recovers the electrodes from such pairs.",
            "Run mne-rest apply first, which recovers the electrodes from such pairs.",
        )
    )
