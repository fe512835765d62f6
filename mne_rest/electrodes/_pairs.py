"""Find the electrodes behind a bipolar or contralateral recording."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np

from .._messages import format_names, warn
from .._typing import Array
from ._catalogue import get_standard_sites
from ._labels import (
    REFERENCE_WORDS,
    find_bank_labels,
    identify_electrode,
    interpret_labels,
    look_up_site,
)
from ._name_matching import match_name
from ._roles import check_potentials

Pairs = dict[str, tuple[list[str], list[str]]]


def find_pairs(info: mne.Info, derivations: Any) -> tuple[list[str], list[str], Array]:
    """Return the good pair channels, their electrodes, and M in ``pairs = M φ``.

    M has shape (n_pairs, n_electrodes). ``derivations`` is "auto" to read the labels,
    or a mapping from each channel to its anode and cathode.
    """
    channels = check_potentials(info)
    if isinstance(derivations, str) and derivations == "auto":
        pairs = _parse_pair_labels(channels)
        if not pairs:
            raise ValueError(
                f"No label among {format_names(channels, 6)} names two 10-05 sites, as "
                "'Fp1-F7' does. Give rest_from_derivations "
                "derivations={channel: (anode, cathode)}, or use "
                "set_rest_reference if the channels share one reference."
            )
        if others := [name for name in channels if name not in pairs]:
            warn(
                f"Left untouched, because they are not pairs of 10-05 sites: "
                f"{format_names(others, 40)}. Those that could pass for EEG get the "
                "type misc, to keep their old reference out of later steps. To convert "
                "one, name its two electrodes in the derivations of "
                "rest_from_derivations."
            )
    else:
        pairs = _check_pair_mapping(derivations, channels)
    pairs = {name: ends for name, ends in pairs.items() if name not in info["bads"]}
    if not pairs:
        raise ValueError("All pairs are marked as bad. Unmark the good ones.")

    spelling: dict[str, str] = {}  # T3 and T7 are one electrode
    for anodes, cathodes in pairs.values():
        for name in anodes + cathodes:
            spelling.setdefault(identify_electrode(name), name)
    matrix = np.zeros((len(pairs), len(spelling)))
    keys = list(spelling)
    for row, ends in zip(matrix, pairs.values(), strict=True):
        for sign, end in zip((1, -1), ends, strict=True):
            for name in end:
                row[keys.index(identify_electrode(name))] += sign / len(end)
    if empty := [
        name for name, row in zip(pairs, matrix, strict=True) if not row.any()
    ]:
        raise ValueError(
            f"{format_names(empty)} joins an electrode to itself. Mark it as bad."
        )
    return list(pairs), list(spelling.values()), matrix


def _parse_pair_labels(channels: list[str]) -> Pairs:
    """Return the anodes and cathodes of the channels whose labels name two sites."""
    labels = {
        k: each for k, each in interpret_labels(channels).labels.items() if each.is_eeg
    }
    ends = {
        end for label in labels.values() for end in (label.name, label.reference or "")
    }
    banks = find_bank_labels(ends - set(REFERENCE_WORDS.values()))
    usual_case = {site.upper(): site for site in get_standard_sites()}
    sites = {
        end: usual_case.get(end, site)
        for end in ends - banks
        if (site := look_up_site(end))
    }
    linked = ["M1", "M2"] if {"M1", "M2"} & ends else ["A1", "A2"]
    cathodes = {end: [site] for end, site in sites.items()} | {"LINKED": linked}
    return {
        name: ([sites[label.name]], cathodes[label.reference])
        for name, label in labels.items()
        if label.name in sites and label.reference in cathodes
    }


def _check_pair_mapping(derivations: Any, channels: list[str]) -> Pairs:
    """Validate the user's derivations, and return them by exact channel name."""
    message = (
        "derivations must be 'auto', or a dict from channel to (anode, cathode), each "
        "an electrode or a list of electrodes to average."
    )
    if not isinstance(derivations, Mapping):
        raise TypeError(message)
    found = {name: match_name(str(name), channels) for name in derivations}
    if unknown := [name for name, channel in found.items() if channel is None]:
        raise ValueError(
            f"derivations names {format_names(unknown)}, which is no EEG channel."
        )
    pairs = {}
    for name, ends in derivations.items():
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise TypeError(message)
        anodes, cathodes = (np.ravel(end).tolist() for end in ends)
        if not (
            anodes and cathodes and all(isinstance(e, str) for e in anodes + cathodes)
        ):
            raise TypeError(message)
        pairs[str(found[name])] = (anodes, cathodes)
    return pairs
