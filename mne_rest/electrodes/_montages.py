"""Match labels to montages, and recognise caps by their numbering."""

import re
from string import ascii_uppercase

from mne.channels import DigMontage

from .._typing import Array, Montage
from ._catalogue import get_builtin_positions, get_montage_positions
from ._labels import (
    BANK_SIZE,
    interpret_labels,
    look_up_site,
    map_labels_to_sites,
    parse_label,
)

_EGI_NETS = {
    32: "GSN-HydroCel-32",
    64: "GSN-HydroCel-65_1.0",
    128: "GSN-HydroCel-129",
    256: "GSN-HydroCel-257",
}
_BIOSEMI_SIZES = (32, 64, 128, 160, 256)
# Fewer channels, or numbers that stop earlier, could come from another cap.
_SHARE_PRESENT = 0.7
_SHARE_REACHED = 0.85


def recognise_cap(labels: list[str]) -> str | None:
    """Return the montage of an EGI or BioSemi numbering, if the labels are one."""
    context = interpret_labels(labels)
    names = {label.name for label in context.labels.values()}
    if 2 * len(context.sites) > len(labels):
        return None
    numbered = [re.fullmatch(r"([A-H]?)(\d+)", name) for name in names]
    slots = [(match[1], int(match[2])) for match in numbered if match]
    letters = {letter for letter, _ in slots}
    if letters == {"E"} or (letters == {""} and "VREF" in names):
        size = _match_cap_size(
            [number for _, number in slots], tuple(_EGI_NETS), n_extra=1
        )
        return _EGI_NETS[size] if size else None
    if slots and all(letter and number <= BANK_SIZE for letter, number in slots):
        numbers = [ascii_uppercase.index(letter) * BANK_SIZE + n for letter, n in slots]
        size = _match_cap_size(numbers, _BIOSEMI_SIZES, n_extra=0)
        return f"biosemi{size}" if size else None
    return None


def _match_cap_size(
    numbers: list[int], sizes: tuple[int, ...], n_extra: int
) -> int | None:
    """Return the cap size that these electrode numbers nearly fill, if any.

    The highest number may exceed the size by ``n_extra``, for a reference electrode.
    """
    for size in sizes:
        reached = _SHARE_REACHED * size <= max(numbers) <= size + n_extra
        if reached and min(numbers) > 0 and len(numbers) >= _SHARE_PRESENT * size:
            return size
    return None


def match_montage(labels: list[str], montage: Montage) -> dict[str, Array]:
    """Return the montage's position for each label that it knows, in any style."""
    if not isinstance(montage, str | DigMontage):
        raise TypeError(
            "montage must be 'auto', the name of one of MNE's montages, a file's "
            f"path or a DigMontage, not {type(montage).__name__}."
        )
    is_builtin = isinstance(montage, str)
    places = (
        get_builtin_positions(montage) if is_builtin else get_montage_positions(montage)
    )
    context = interpret_labels(labels)
    names = {label: parsed.name for label, parsed in context.labels.items()}
    if 2 * len(map_labels_to_sites(places)) > len(places):
        if (
            is_builtin
            and montage.startswith("biosemi")
            and 2 * len(context.bank_labels) > len(labels)
        ):
            # The small BioSemi caps list their 10-10 sites in the order of the banks.
            places = {
                f"{ascii_uppercase[i // BANK_SIZE]}{i % BANK_SIZE + 1}": place
                for i, place in enumerate(places.values())
            }
        else:
            names = {
                label: names[label]
                for label in names
                if label not in context.bank_labels
            }
    table = _index_by_parsed_name(places)
    matched = {
        label: places.get(label, table.get(name, table.get(look_up_site(name) or "")))
        for label, name in names.items()
    }
    return {label: place for label, place in matched.items() if place is not None}


def _index_by_parsed_name(places: dict[str, Array]) -> dict[str, Array]:
    """Return a montage's positions under every name that may stand for them."""
    table = {site: places[label] for label, site in map_labels_to_sites(places).items()}
    table |= {parse_label(label).name: place for label, place in places.items()}
    if "E1" in table and "CZ" in table:  # An EGI net, whose last sensor is the vertex.
        for name in ("VREF", "REF", f"E{len(places)}"):
            table.setdefault(name, table["CZ"])
    if "E1" in table:
        table = {name.removeprefix("E"): place for name, place in table.items()} | table
    return table
