"""Provide ``compute_study``, which measures every recording of a study once."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import mne

from ..._docs import fill_doc
from ..._messages import MessageLog, merge_messages
from ..._typing import Montage, Verbose
from ...analysis._bands import BandsLike
from ...io._loading import RecordingLike, make_loader
from ...reference.rest._settings import RecordingRef
from ...reference.schemes._table import Reference, References
from .._subjects import (
    StudyRecording,
    Subject,
    choose_skip_handler,
    needs_positions,
    open_study,
)
from ..contrast._specification import make_specification
from ._study import Study

_EXAMPLE = "{'pre': {'s01': raw, ...}, 'post': {'s01': raw, ...}}"
_OF_TESTS = ("paired", "groups", "correction", "n_permutations", "seed")


@mne.verbose
@fill_doc
def compute_study(
    conditions: Mapping[str, Mapping[Any, RecordingLike]],
    references: References | None = None,
    *,
    baseline: Reference = "rest",
    method: str | Callable | None = None,
    bands: BandsLike = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: list[str] | Mapping[str, list[str]] | None = None,
    reject: float | None = None,
    prior: str | None = None,
    recording_ref: RecordingRef = None,
    montage: Montage = "auto",
    on_error: str = "raise",
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
) -> Study:
    """Measure all conditions of a study under several references, ready to be tested.

    Every estimate of connectivity rests on the same number of segments, so that all
    recordings are biased alike and can be compared in any way.

    Parameters
    ----------
    conditions : dict of dict
        For each condition's name, a dict of recordings or paths whose keys say who is
        who, such as ``{"pre": {"s01": raw}, "post": {"s01": path}}``. A person may lack
        some conditions. Different people need different keys, also in different
        conditions. ERPs take an Evoked for each. The recordings are not changed, and
        are reduced to the electrodes that are good in all.
    references : list | dict | None
        As in :func:`compare_references`. What a reference learns from data, it learns
        from all conditions of a person together.
    baseline : str
        The label or reference that the others are compared with.
    method : str | callable | None
        Any method of :func:`compare_references`, or None for ERPs.
    bands : str | tuple | list | dict | None
        One band or several, as in :func:`compare_references`.
    tmin, tmax : float | None
        The window within epochs. For ERPs it is by default from 0 s to the end.
    picks : list of str | dict | None
        The electrodes or regions to analyse, as in :func:`compare_contrast`.
    reject : float | dict | None
        The amplitude limit, as in :func:`compare_references`.
    %(analysis_prior)s
    %(recording_ref)s
    %(montage)s
    on_error : "raise" | "warn"
        Whether a recording that cannot be analysed stops the study, or is skipped. The
        person's other recordings are then kept.
    n_jobs : int | None
        The number of people analysed at once.
    %(verbose)s
    **options
        With a method, the other options of :func:`compare_references`, except windows.
        With ``indices``, each chosen link is a finding, and only those are tested.
        With ``keep_axes=True``, connectivity keeps its frequencies and times, as does
        any spectrum or time-frequency power that a function returns.

    Returns
    -------
    study : Study
        Each recording's values under each reference, without the recordings.

    Examples
    --------
    >>> import mne, mne_rest
    >>> names = mne.channels.make_standard_montage("biosemi32").ch_names
    >>> info = mne.create_info(names, 100.0, "eeg")
    >>> simulate = mne_rest.simulation.simulate_coupling
    >>> visits = {
    ...     visit: {f"s{i}": simulate(info, seed=first + i) for i in range(6)}
    ...     for visit, first in [("pre", 0), ("post", 10)]
    ... }
    >>> study = mne_rest.compute_study(visits, ["average"], method="power")
    >>> study.contrast("post", "pre").findings.df.tolist()
    [5.0, 5.0]
    """
    if not callable(method) and (given := [k for k in _OF_TESTS if k in options]):
        raise TypeError(f"{given[0]} concerns a test, so give it to study.contrast.")
    of_signals: dict[str, Any] = {"tmin": tmin, "tmax": tmax, "picks": picks}
    of_signals |= {"reject": reject, "prior": prior, "recording_ref": recording_ref}
    specification = make_specification(
        references, baseline, method, of_signals, {"bands": bands, **options}
    )
    on_skip = choose_skip_handler(on_error)
    subjects = _list_subjects(conditions)
    with MessageLog() as log, merge_messages():
        opened = open_study(
            subjects,
            montage,
            on_skip,
            recording_ref,
            needs_positions(references, baseline),
            list(conditions),
            keeps_incomplete=True,
        )
        values = specification.measure(opened, n_jobs)
    return Study(values, log.merge_repeats())


def _list_subjects(conditions: Any) -> list[Subject]:
    """Return each person with their recordings, in the order of first mention."""
    if not isinstance(conditions, Mapping) or not conditions:
        raise TypeError(f"conditions must be a dict such as {_EXAMPLE}.")
    subjects: dict[Hashable, Subject] = {}
    for condition, recordings in conditions.items():
        if not isinstance(condition, str) or not condition:
            raise TypeError(f"A condition's name must be a text, not {condition!r}.")
        if not isinstance(recordings, Mapping):
            raise TypeError(
                f"The condition {condition} must be a dict whose keys say who is who, "
                f"as in {_EXAMPLE}, since people are never matched by their order."
            )
        if not recordings:
            raise ValueError(f"The condition {condition} is empty. Leave it out.")
        for key, each in recordings.items():
            own = StudyRecording(f"{key} ({condition})", make_loader(each), condition)
            subjects.setdefault(key, Subject(key, [])).recordings.append(own)
    if len(subjects) < 2:
        raise ValueError(
            "A study needs at least two people. For the trials of one, use "
            "compare_contrast."
        )
    return list(subjects.values())
