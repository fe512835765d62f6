"""Work out the recording reference from channel labels or from a file's free text."""

import re
from itertools import pairwise

from .._messages import format_names
from ._labels import REFERENCE_WORDS, look_up_site
from ._roles import ChannelRoles

# Each is left and then right, and the pairs are in order of preference.
MASTOID_PAIRS = (("M1", "M2"), ("A1", "A2"), ("TP9", "TP10"))
_LINKED_PAIRS = (*MASTOID_PAIRS, ("P9", "P10"), ("T9", "T10"))
_NOT_SIMPLE = re.compile(
    r"\b(car|bipolar|cms|drl|nose|infinity|rest|laplacian|re-?referenced|off-?line"
    r"|(contra|ipsi)\w*|opposite|respectively|between|near|next|adjacent|close|anterior"
    r"|posterior|behind|beside|above|below|front|(left|right) of|not|no|or|ground|gnd"
    r"|unlinked|either)\b",
    re.IGNORECASE,
)
_SEVERAL = re.compile(
    r"\b(av(era)?ge?d?|mean|linked|joined|both|bilateral|mastoids|ears|earlobes)\b",
    re.IGNORECASE,
)
_PART = re.compile(r"\b(?:(mastoid)|ear ?lobe|ear)s?\b", re.IGNORECASE)


def parse_reference_text(text: object) -> list[str]:
    """Return the one electrode or the linked pair that a text names.

    Raise a ValueError with the reason if it names neither without doubt.
    """
    text = re.sub(r"[_\s]+", " ", str(text))
    sites = _find_sites(text)
    part = _PART.search(text)
    both_sides = {"left", "right"} <= set(re.findall(r"[a-z]+", text.lower()))
    means_both = both_sides or (not sites and _SEVERAL.search(text))
    # Sites that are named, as in "mastoids (TP9, TP10)", say more than the word.
    if part and means_both and not any(set(pair) == sites for pair in _LINKED_PAIRS):
        sites |= {"M1", "M2"} if part[1] else {"A1", "A2"}
    if not sites:
        raise ValueError("it names no electrode on the scalp")
    pair = next((pair for pair in _LINKED_PAIRS if set(pair) == sites), None)
    if len(sites) > 1 and pair is None:
        raise ValueError(f"it names several electrodes, {format_names(sorted(sites))}")
    electrodes = list(pair or sites)
    doubt = _NOT_SIMPLE.search(text)
    if doubt is None and pair is None:
        doubt = _SEVERAL.search(text)
    if doubt:
        raise ValueError(f"with {doubt[0]!r}, it is not simply {'+'.join(electrodes)}")
    return electrodes


def get_label_reference(roles: ChannelRoles) -> list[str]:
    """Return the electrodes that labels such as Fp1-LE or C3-A1 are against, if any."""
    if roles.reference == "LINKED":
        suffixes = " ".join(roles.scalp).upper()
        is_mastoid = re.search(r"M1\W*M?2|[^A-Z]LM\b", suffixes)
        return ["M1", "M2"] if is_mastoid else ["A1", "A2"]
    if roles.reference is None or roles.reference in REFERENCE_WORDS.values():
        return []
    return [roles.reference]


def _find_sites(text: str) -> set[str]:
    """Return the 10-05 sites and the numbered EGI electrodes that a text names."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?i)\b([AM]1)([AM]2)\b", r"\1 \2", text))
    # Without a digit or a z, a site's other names are ordinary words, such as "rear".
    names = [word for word in words if re.search(r"\d|z$", word, re.IGNORECASE)]
    names += [a + b for a, b in pairwise(words) if a.lower() in ("left", "right")]
    sites = {site for name in names if (site := look_up_site(name.upper()))}
    sites |= {name for name in names if re.fullmatch(r"E\d+", name)}
    return sites | {"Cz" for word in words if word.lower() == "vertex"}
