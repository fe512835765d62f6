"""The one electrode that free text, such as BIDS's ``EEGReference``, names."""

import re
from itertools import pairwise

from .._messages import listed
from ._labels import site_named

_NO_ELECTRODE = re.compile(
    r"\b(av(era)?ge?d?|car|mean|linked|bipolar|cms|drl|nose|infinity|rest|laplacian"
    r"|mastoids|ears|earlobes|re-?referenced|off-?line"
    r"|between|near|next|adjacent|close|anterior|posterior|behind|beside|above|below"
    r"|front|(left|right) of|not|no|or|ground|gnd)\b",
    re.IGNORECASE,
)


def electrode_named(text: object) -> str:
    """Return the electrode, or raise with the reason why there is not exactly one."""
    words = re.findall(r"[^\W_]+", str(text))
    # Without a digit or a z, a site's other names are ordinary words, such as "rear".
    names = [word for word in words if re.search(r"\d|z$", word, re.IGNORECASE)]
    names += [a + b for a, b in pairwise(words) if a.lower() in ("left", "right")]
    found = {site_named(name.upper()) for name in names} - {None}
    found |= {name for name in names if re.fullmatch(r"E\d+", name)}
    found |= {"Cz" for word in words if word.lower() == "vertex"}
    sites = sorted(map(str, found))
    if len(sites) > 1:
        raise ValueError(f"it names several electrodes, {listed(sites)}")
    if not sites:
        raise ValueError("it names no electrode on the scalp")
    if doubt := _NO_ELECTRODE.search(str(text)):
        raise ValueError(f"with {doubt[0]!r}, it is not simply {sites[0]}")
    return sites[0]
