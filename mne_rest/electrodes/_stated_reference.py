"""Read the reference from free text, such as BIDS's ``EEGReference``."""

import re
from itertools import pairwise

from .._messages import format_names
from ._labels import look_up_site

_NO_ELECTRODE = re.compile(
    r"\b(av(era)?ge?d?|car|mean|linked|bipolar|cms|drl|nose|infinity|rest|laplacian"
    r"|mastoids|ears|earlobes|re-?referenced|off-?line"
    r"|between|near|next|adjacent|close|anterior|posterior|behind|beside|above|below"
    r"|front|(left|right) of|not|no|or|ground|gnd)\b",
    re.IGNORECASE,
)


def parse_reference_text(text: object) -> str:
    """Return the one electrode that a text names, or raise saying why there is none."""
    words = re.findall(r"[^\W_]+", str(text))
    # Without a digit or a z, a site's other names are ordinary words, such as "rear".
    names = [word for word in words if re.search(r"\d|z$", word, re.IGNORECASE)]
    names += [a + b for a, b in pairwise(words) if a.lower() in ("left", "right")]
    found = {look_up_site(name.upper()) for name in names} - {None}
    found |= {name for name in names if re.fullmatch(r"E\d+", name)}
    found |= {"Cz" for word in words if word.lower() == "vertex"}
    sites = sorted(map(str, found))
    if len(sites) > 1:
        raise ValueError(f"it names several electrodes, {format_names(sites)}")
    if not sites:
        raise ValueError("it names no electrode on the scalp")
    if doubt := _NO_ELECTRODE.search(str(text)):
        raise ValueError(f"with {doubt[0]!r}, it is not simply {sites[0]}")
    return sites[0]
