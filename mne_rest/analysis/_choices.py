"""Match the regions and links that a user names to the electrodes that are analysed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .._messages import format_names, warn
from ..electrodes._cap import Cap
from ..electrodes._name_matching import require_name
from ._config import AnalysisConfig, SignalConfig
from ._prepare import get_analysed_electrodes, match_picks, names_electrodes
from ._regions import Regions

Config = TypeVar("Config", bound=SignalConfig)


@dataclass(frozen=True)
class Electrodes:
    """The whole caps of some recordings, and the electrodes that are good in all.

    ``shared`` gives the common name of each such electrode of the cap ``analysed``.
    """

    caps: Sequence[Cap]
    analysed: Cap
    shared: dict[str, str]

    @classmethod
    def from_cap(cls, cap: Cap) -> "Electrodes":
        """Return the electrodes of a single recording."""
        return cls([cap], cap, {name: name for name in get_analysed_electrodes(cap)[0]})

    def match(self, names: Sequence[str], subject: str) -> dict[str, str | None]:
        """Return the shared name for each name, or None if it is bad or missing."""
        if unknown := [x for x in names if not any(cap.find(x) for cap in self.caps)]:
            raise ValueError(
                f"{subject} names {format_names(unknown)}, which is no scalp electrode "
                f"here. Choose among {format_names(self.shared.values())}."
            )
        return {x: self.shared.get(self.analysed.find(x) or "") for x in names}

    def describe_fault(self) -> str:
        """Say why an electrode that exists is not analysed."""
        return "bad or missing in some recording" if len(self.caps) > 1 else "bad"


def name_indices(caps: Sequence[Cap], given: Any, option: str) -> Any:
    """Return names for any channel indices, which must mean the same in all caps."""
    numbers = np.ravel(given)
    if numbers.dtype.kind not in "iu" or not caps:
        return given
    named = []
    for cap in caps:
        names = cap.info.ch_names
        if not all(-len(names) <= i < len(names) for i in numbers):
            raise TypeError(f"The indices in {option} must be below {len(names)}.")
        named.append([cap.sites.get(names[i], names[i]) for i in numbers])
    if other := next((each for each in named if each != named[0]), None):
        raise ValueError(
            f"The indices in {option} mean {format_names(named[0])} in one recording, "
            f"and {format_names(other)} in another. Give the electrodes' names."
        )
    return [caps[0].info.ch_names[i] for i in numbers] if len(caps) == 1 else named[0]


def resolve_choices(config: Config, electrodes: Electrodes) -> Config:
    """Return the settings with their regions and links, and the picks for those."""
    if isinstance(config.picks, dict):
        regions = match_regions(config.picks, electrodes)
        config = replace(config, picks=regions.electrodes, regions=regions)
    if not isinstance(config, AnalysisConfig) or config.indices is None:
        return config
    if config.regions:
        return replace(config, links=match_region_links(config.indices, config.regions))
    allowed = list(electrodes.shared.values())
    is_picked = names_electrodes(config.picks)
    if is_picked:
        own = match_picks(config.picks, electrodes.analysed, list(electrodes.shared))
        allowed = [electrodes.shared[name] for name in own]
    links = _match_links(config.indices, electrodes, allowed)
    ends = {end for link in links for end in link}
    if outside := sorted(ends - set(allowed)):
        raise ValueError(
            f"indices names {format_names(outside)}, which picks leaves out. Add it to "
            "picks, or leave picks out."
        )
    if config.method.is_pairwise:
        config = replace(config, picks=[name for name in allowed if name in ends])
    return replace(config, links=links)


def match_regions(picks: dict[str, list[str]], electrodes: Electrodes) -> Regions:
    """Return regions of good electrodes, and warn of the bad ones."""
    members = {}
    for region, names in picks.items():
        matches = electrodes.match(names, f"The region {region!r}")
        bad = [name for name, match in matches.items() if match is None]
        if len(bad) == len(matches):
            raise ValueError(
                f"The region {region!r} is empty, since each of its electrodes is "
                f"{electrodes.describe_fault()}. Interpolate bad channels, or choose "
                "other electrodes."
            )
        if bad:
            warn(
                f"{format_names(bad)} is {electrodes.describe_fault()}, so it is left "
                f"out of the region {region!r}"
                f"{' for everyone' * (len(electrodes.caps) > 1)}."
            )
        members[region] = list(dict.fromkeys(filter(None, matches.values())))
    return Regions(members)


def match_region_links(
    indices: tuple[list, list | None], regions: Regions
) -> list[tuple[str, str]]:
    """Return the pairs of regions that ``indices`` name or number."""
    names = regions.names

    def match(end: Any) -> str:
        """Return one region's name."""
        is_number = not isinstance(end, str) and -len(names) <= end < len(names)
        return names[end] if is_number else require_name(end, names)

    seeds, targets = indices
    return _pair_ends([*map(match, seeds)], targets and [*map(match, targets)], names)


def _match_links(
    indices: tuple[list, list | None], electrodes: Electrodes, every: list[str]
) -> list[tuple[str, str]]:
    """Return the pairs of good electrodes, and warn of those that have a bad end."""
    seeds, targets = (
        [str(np.ravel(name_indices(electrodes.caps, x, "indices"))[0]) for x in side]
        for side in (indices[0], indices[1] or [])
    )
    matches = electrodes.match(seeds + targets, "indices")
    bad = [name for name, match in matches.items() if match is None]
    seeds, targets = ([matches[x] or x for x in side] for side in (seeds, targets))
    pairs = _pair_ends(seeds, targets or None, every)
    links = [link for link in pairs if not set(link) & set(bad)]
    fault = f"{format_names(bad)} is {electrodes.describe_fault()}"
    if not links:
        raise ValueError(
            f"No link of indices is left, since {fault}. Interpolate bad channels, or "
            "choose other electrodes."
        )
    if bad:
        warn(f"{fault}, so its links are left out of indices.")
    return links


def _pair_ends(
    seeds: list[str], targets: list[str] | None, every: list[str]
) -> list[tuple[str, str]]:
    """Return each link once. Without targets, each seed has all the others."""
    if targets is None:
        return [(a, b) for a in dict.fromkeys(seeds) for b in every if a != b]
    if len(seeds) == 1 or len(targets) == 1:
        pairs = [(a, b) for a in seeds for b in targets]
    else:
        pairs = list(zip(seeds, targets, strict=True))
    # A seed map often lists the seed among its targets.
    if not (links := [(a, b) for a, b in dict.fromkeys(pairs) if a != b]):
        raise ValueError("indices links each end with itself. Name other targets.")
    return links
