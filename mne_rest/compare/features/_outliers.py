"""Find the few recordings that would fail or change a contrast for all the others."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import mne
import numpy as np

from ..._messages import format_names
from ...analysis._analyse import choose_duration
from ...analysis._config import AnalysisConfig, SignalConfig
from ...analysis._prepare import names_electrodes
from .._subjects import Header, OpenStudy

EPOCH_TOLERANCE = 0.02  # by which the lengths of epochs may differ, as a share


def exclude_outliers(study: OpenStudy, config: SignalConfig) -> None:
    """Skip or refuse the recordings whose kind, length or picks are unlike the rest."""
    headers = [each.header for each in study.recordings]
    if not headers:
        return
    kind = Counter(map(_name_kind, headers)).most_common(1)[0][0]
    alike = [each for each in headers if _name_kind(each) == kind]
    typical = sorted(alike, key=lambda each: each.seconds)[len(alike) // 2]
    if isinstance(config, AnalysisConfig):
        study.exclude_outliers(lambda each: _compare_lengths(each, typical, config))
    else:
        spans = list(map(_describe_times, alike))
        span = Counter(spans).most_common(1)[0][0]
        study.exclude_outliers(lambda each: _compare_times(each, span))
    for names in _list_needed(config.picks):
        study.exclude_outliers(partial(_find_missing, names=names))


def _name_kind(header: Header) -> str:
    """Tell continuous data from epochs and their averages."""
    return (
        "continuous" if issubclass(header.kind, mne.io.BaseRaw) else "cut into epochs"
    )


def _compare_lengths(header: Header, typical: Header, config: AnalysisConfig) -> str:
    """Say why a recording cannot give segments like those of a typical one, if so."""
    if _name_kind(header) != _name_kind(typical):
        return (
            f"It is {_name_kind(header)}, but most recordings are "
            f"{_name_kind(typical)}. Cut them alike, or leave it out."
        )
    if typical.times is None:
        usual = choose_duration(config, typical.seconds).duration or typical.seconds
        fits = header.seconds >= usual / 2
    else:
        usual = typical.seconds
        fits = abs(header.seconds - usual) <= EPOCH_TOLERANCE * usual
    if fits:
        return ""
    return (
        f"It gives segments of {header.seconds:.3g} s, and the others of {usual:.3g} "
        "s. The segments' length biases the result, so cut them alike or leave it out."
    )


def _describe_times(header: Header) -> str:
    """Return the span and the number of an ERP's samples."""
    if header.times is None:
        return "no Evoked"
    first, last = np.round(np.asarray(header.times)[[0, -1]], 6) + 0.0
    return f"{len(np.asarray(header.times))} samples from {first:g} to {last:g} s"


def _compare_times(header: Header, usual: str) -> str:
    """Say how an ERP's times differ from the usual ones, if they do."""
    if (own := _describe_times(header)) == usual:
        return ""
    if header.times is None:
        return "It is not an Evoked, as most recordings are. Average its epochs."
    return (
        f"It has {own}, but most recordings have {usual}. Their times differ, so "
        "resample and crop them alike, or leave it out."
    )


def _list_needed(picks: Any) -> list[list[str]]:
    """Return groups of electrodes, of which every recording needs a good one each."""
    if isinstance(picks, Mapping):
        return list(picks.values())
    if not names_electrodes(picks):
        return []
    given = [picks] if isinstance(picks, str) else picks
    return [[name] for name in given if isinstance(name, str)]


def _find_missing(header: Header, names: list[str]) -> str:
    """Say if none of these electrodes is good in a recording."""
    found = [channel for name in names if (channel := header.cap.find(name))]
    if header.cap.drop_bads(found):
        return ""
    return (
        f"The picked {format_names(names)} is bad or missing here. Interpolate bad "
        "channels, or leave this recording out."
    )
