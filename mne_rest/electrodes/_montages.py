"""Match labels to montages, and recognise caps by their numbering."""

import re
from string import ascii_uppercase

import numpy as np
from mne.channels import DigMontage
from scipy.optimize import linear_sum_assignment

from .._typing import Array, Montage
from ._catalogue import get_builtin_positions, get_montage_positions, get_standard_sites
from ._frames import fit_sphere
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
_FEWEST_NAMED = 3  # One or two may be added references, and no renamed sensors.
_FARTHEST_SENSOR = np.radians(30)  # from the site after which it is named


def recognise_cap(labels: list[str]) -> str | None:
    """Return the montage of an EGI or BioSemi numbering, if the labels are one."""
    context = interpret_labels(labels)
    names = {x.name for k, x in context.labels.items() if k not in context.sites}
    n_named = len(context.sites)
    numbered = [re.fullmatch(r"([A-H]?)(\d+)", name) for name in names]
    slots = [(match[1], int(match[2])) for match in numbered if match]
    letters = {letter for letter, _ in slots}
    is_mostly_named = 2 * n_named > len(labels)
    if letters == {"E"} or (letters == {""} and "VREF" in names):
        numbers = [number for _, number in slots]
        if not (size := _match_cap_size(numbers, n_named, tuple(_EGI_NETS), 1)):
            return None
        # An ordinary cap with a few inputs such as E31 is no net.
        if is_mostly_named:
            placed = context.sites.keys() & match_montage(labels, _EGI_NETS[size])
            if len(placed) < _SHARE_REACHED * n_named:
                return None
        return _EGI_NETS[size]
    is_in_banks = all(letter and number <= BANK_SIZE for letter, number in slots)
    if slots and is_in_banks and not is_mostly_named:
        numbers = [ascii_uppercase.index(letter) * BANK_SIZE + n for letter, n in slots]
        size = _match_cap_size(numbers, n_named, _BIOSEMI_SIZES, 0)
        return f"biosemi{size}" if size else None
    return None


def _match_cap_size(
    numbers: list[int], n_named: int, sizes: tuple[int, ...], n_extra: int
) -> int | None:
    """Return the cap size that these numbers and the named electrodes nearly fill.

    The highest number may exceed the size by ``n_extra``, for a reference electrode.
    """
    for size in sizes:
        reached = _SHARE_REACHED * size <= max(numbers) <= size + n_extra
        is_filled = len(numbers) + n_named >= _SHARE_PRESENT * size
        if reached and is_filled and min(numbers) > 0 and 3 * len(numbers) >= size:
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
    found = {label: place for label, place in matched.items() if place is not None}
    named = {k: site for k, site in context.sites.items() if k not in found}
    is_numbered = 2 * len(map_labels_to_sites(places)) <= len(places)
    if is_builtin and is_numbered and _FEWEST_NAMED <= len(named) <= 2 * len(found):
        found |= _match_renamed(named, found, places)
    return found


def _match_renamed(
    sites: dict[str, str], found: dict[str, Array], places: dict[str, Array]
) -> dict[str, Array]:
    """Return the positions of a net's sensors that were renamed after 10-20 sites.

    Each is the nearest of the sensors whose numbers are missing.
    """
    taken = {tuple(place) for place in found.values()}
    vacant = [place for place in places.values() if tuple(place) not in taken]
    if not vacant:
        return {}
    standard = get_standard_sites()
    ours = _point_from_centre([standard[x] for x in sites.values()], standard)
    angles = np.arccos((ours @ _point_from_centre(vacant, places).T).clip(-1, 1))
    labels = list(sites)
    return {
        labels[row]: vacant[column]
        for row, column in zip(*linear_sum_assignment(angles**2), strict=True)
        if angles[row, column] < _FARTHEST_SENSOR
    }


def _point_from_centre(points: list[Array], cap: dict[str, Array]) -> Array:
    """Return the directions of points from the centre of the sphere that fits a cap."""
    rays = np.array(points) - fit_sphere(np.array([*cap.values()]))[0]
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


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
