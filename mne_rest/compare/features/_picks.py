"""Match the regions that a user names to the electrodes that a study shares."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from ..._messages import format_names, warn
from ...analysis._config import SignalConfig
from ...analysis._regions import Regions
from .._subjects import OpenStudy

Config = TypeVar("Config", bound=SignalConfig)


def check_regions(picks: Any) -> Any:
    """Return a dict of regions as lists of names, and any other picks as they are."""
    if not isinstance(picks, Mapping):
        return picks
    example = '{"parietal": ["P3", "Pz", "P4"]}'
    if not picks:
        raise ValueError(f"picks is empty. Name a region, as in {example}.")
    regions = {}
    for name, given in picks.items():
        is_list = isinstance(given, Iterable) and not isinstance(given, str)
        regions[name] = list(given) if is_list else [given]
        if not (name and all(isinstance(each, str) for each in (name, *regions[name]))):
            raise TypeError(
                "A region has a name and a list of electrodes' names, as in "
                f"{example}, and not {name!r}: {given!r}."
            )
        if not regions[name]:
            raise ValueError(f"The region {name!r} is empty. Name its electrodes.")
    return regions


def resolve_regions(study: OpenStudy, config: Config) -> Config:
    """Return settings whose picks are regions, with those and with their electrodes."""
    if not isinstance(config.picks, Mapping):
        return config
    members = {k: _match_region(study, k, names) for k, names in config.picks.items()}
    regions = Regions(members)
    return replace(config, picks=regions.electrodes, regions=regions)


def _match_region(study: OpenStudy, region: str, names: list[str]) -> list[str]:
    """Return the shared names of a region's electrodes, and warn of bad ones."""
    caps = [each.header.cap for each in study.recordings]
    if unknown := [name for name in names if not any(cap.find(name) for cap in caps)]:
        raise ValueError(
            f"The region {region!r} names {format_names(unknown)}, which is no scalp "
            f"electrode here. Choose among {format_names(study.shared.names)}."
        )
    cap = study.recordings[0].cap
    shared = dict(zip(cap.scalp, study.shared.names, strict=False))
    matches = {name: shared.get(cap.find(name) or "") for name in names}
    bad = [name for name, match in matches.items() if match is None]
    if len(bad) == len(matches):
        raise ValueError(
            f"The region {region!r} is empty, since none of its electrodes is good in "
            "every recording. Interpolate bad channels, or choose other electrodes."
        )
    if bad:
        warn(
            f"{format_names(bad)} is bad or missing in some recording, so it is left "
            f"out of the region {region!r} for everyone."
        )
    return list(dict.fromkeys(filter(None, matches.values())))
