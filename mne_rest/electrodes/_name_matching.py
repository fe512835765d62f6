"""Match a name that a user typed to a channel or a reference label."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from .._messages import format_names
from .._typing import Array
from ._labels import interpret_labels, look_up_site, parse_label

T = TypeVar("T")


def match_names(
    wanted: str, names: Iterable[str], sites: Mapping[str, str] | None = None
) -> list[str]:
    """Return the names that best match ``wanted``, which may be none or several.

    An exact match is best, then one in another label style, then another name of the
    same site (T3 for T7). ``sites`` gives the site of each name, if more is known than
    the labels tell.
    """
    names = list(names)
    if wanted in names:
        return [wanted]
    if alike := [name for name in names if name.casefold() == wanted.casefold()]:
        return alike
    label = parse_label(wanted)
    context = interpret_labels(names)
    sites = context.sites if sites is None else sites
    site = look_up_site(label.name)
    against = label.reference

    def has_same_reference(name: str) -> bool:
        """Tell whether a name has the wanted label's reference and extra words."""
        parsed = context.labels[name]
        theirs = context.labels[name].reference or ""
        if label.affix not in ("", parsed.affix):
            return False
        return against in (None, "REF") or (
            (look_up_site(against or "") or against) == (look_up_site(theirs) or theirs)
        )

    candidates = [name for name in names if has_same_reference(name)]
    matches = [name for name in candidates if context.labels[name].name == label.name]
    matches = matches or [
        name for name in candidates if site and sites.get(name) == site
    ]
    # "Fp1" is the electrode, and one of its pairs only where there is no such channel.
    pairs = [
        name for name in matches if look_up_site(context.labels[name].reference or "")
    ]
    return [name for name in matches if name not in pairs] or pairs


def match_name(
    wanted: str, names: Iterable[str], sites: Mapping[str, str] | None = None
) -> str | None:
    """Return the one name that matches ``wanted``, or None. Raise if several do."""
    matches = match_names(wanted, names, sites)
    if len(matches) > 1:
        raise ValueError(
            f"{wanted!r} could mean {format_names(matches)}. Give the whole name."
        )
    return matches[0] if matches else None


def require_name(wanted: object, names: Iterable[str]) -> str:
    """Return the one name that matches ``wanted``, or raise listing the choices."""
    names = list(names)
    if (match := match_name(str(wanted), names)) is None:
        raise ValueError(f"{wanted!r} is not among {format_names(names)}.")
    return match


class NameDict(dict[str, T]):
    """A dict in which ``"REST"`` finds ``"rest"``, and ``"T3"`` finds ``"T7"``."""

    def __missing__(self, key: str) -> T:
        if (match := match_name(str(key), self)) is None:
            raise KeyError(f"{key!r} is not among {format_names(self)}.")
        return self[match]


def find_indices(ch_names: list[str], wanted: list[str]) -> Array:
    """Return the index in ``ch_names`` of each of the wanted channels."""
    index = {name: row for row, name in enumerate(ch_names)}
    return np.array([index[name] for name in wanted], dtype=int)
