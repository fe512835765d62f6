"""The one way to find what a user's name for a channel, or a reference, means."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from .._messages import listed
from ._company import read_labels
from ._labels import parse_label, site_named

T = TypeVar("T")


def find_all(
    wanted: str, names: Iterable[str], sites: Mapping[str, str] | None = None
) -> list[str]:
    """Return the best matches: exact, in another style, or by another name of the site.

    ``sites`` are those of the names, if more is known than their labels tell.
    """
    names = list(names)
    if wanted in names:
        return [wanted]
    if alike := [name for name in names if name.casefold() == wanted.casefold()]:
        return alike
    label = parse_label(wanted)
    company = read_labels(names)
    sites = company.sites if sites is None else sites
    site = site_named(label.name)
    against = label.reference

    def agrees(name: str) -> bool:
        own = company.labels[name]
        theirs = company.labels[name].reference or ""
        if label.affix not in ("", own.affix):
            return False
        return against in (None, "REF") or (
            (site_named(against or "") or against) == (site_named(theirs) or theirs)
        )

    candidates = [name for name in names if agrees(name)]
    found = [name for name in candidates if company.labels[name].name == label.name]
    found = found or [name for name in candidates if site and sites.get(name) == site]
    # "Fp1" is the electrode, and one of its pairs only where there is no such channel.
    pairs = [name for name in found if site_named(company.labels[name].reference or "")]
    return [name for name in found if name not in pairs] or pairs


def find_one(
    wanted: str, names: Iterable[str], sites: Mapping[str, str] | None = None
) -> str | None:
    """Return the name that is meant, if there is one. Raises if there are several."""
    found = find_all(wanted, names, sites)
    if len(found) > 1:
        raise ValueError(f"{wanted!r} could mean {listed(found)}. Give the whole name.")
    return found[0] if found else None


def require(wanted: object, names: Iterable[str]) -> str:
    """Return the name that is meant, or raise with the choices."""
    names = list(names)
    if (found := find_one(str(wanted), names)) is None:
        raise ValueError(f"{wanted!r} is not among {listed(names)}.")
    return found


class ByName(dict[str, T]):
    """A dict in which ``"REST"`` finds ``"rest"``, and ``"T3"`` finds ``"T7"``."""

    def __missing__(self, key: str) -> T:
        if (found := find_one(str(key), self)) is None:
            raise KeyError(f"{key!r} is not among {listed(self)}.")
        return self[found]
