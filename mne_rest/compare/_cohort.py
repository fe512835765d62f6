"""Comparing references over the recordings of a study."""

from os import PathLike
from typing import Any

import mne

from .._messages import (
    collected_warnings,
    format_error,
    heard_warnings,
    warn,
)
from .._typing import Instance, Montage, Reference, References, Verbose
from ..analysis._common_electrodes import (
    Shared,
    about_whom,
    electrode_keys,
    share_electrodes,
    warn_by_recording,
)
from ..analysis._plan import Plan, make_plan
from ..electrodes._cap import Cap
from ..reference._labelling import default_references
from ._cohort_result import CohortComparison
from ._compared import Compared, mean_analysis
from ._parallel import in_parallel
from ._recording import run_plan
from ._sources import about, by_name, opened
from ._statistics import ALPHA, check_permutations, warn_of_least_p


@mne.verbose
def compare_cohort(
    recordings: Any,
    references: References | None = None,
    *,
    baseline: Reference = "rest",
    method: Any = "imcoh",
    montage: Montage = "auto",
    n_permutations: int = 10_000,
    seed: int = 0,
    on_error: str = "raise",
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
) -> CohortComparison:
    """Compare references on many recordings, and test their differences.

    The recordings are reduced to the electrodes that are present and good in all of
    them, before re-referencing.

    Parameters
    ----------
    recordings : list | dict
        Raw, Epochs, Evoked or file names, one per subject, or a dict that names them.
        A file is opened by the worker that analyses it.
    references : list | dict | None
        As in :func:`compare_references`.
    baseline : str
        The label or reference that the others are measured against.
    method : str | callable
        As in :func:`compare_references`.
    montage : str | mne.channels.DigMontage
        Where the electrodes are, as in :func:`set_rest_reference`.
    n_permutations : int
        For the paired tests between references.
    seed : int
        Seeds the permutations.
    on_error : "raise" | "warn"
        Whether a recording that cannot be analysed stops the study, or is skipped.
    n_jobs : int | None
        The number of recordings analysed at once. None leaves it to
        :class:`joblib.parallel_config`, which also chooses the backend.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    **options
        The other options of :func:`compare_references`.

    Returns
    -------
    comparison : CohortComparison
        Group means, tests, and each recording's own comparison.

    Examples
    --------
    >>> import mne, mne_rest
    >>> names = mne.channels.make_standard_montage("biosemi32").ch_names
    >>> info = mne.create_info(names, 100.0, "eeg")
    >>> raws = [mne_rest.simulation.simulate_coupling(info, seed=i) for i in range(3)]
    >>> cohort = mne_rest.compare_cohort(raws, ["average"], method="power")
    >>> cohort.to_data_frame(by="recording").recording.nunique()
    3
    """
    check_permutations(n_permutations, seed)
    if on_error not in ("raise", "warn"):
        raise ValueError(f"on_error must be 'raise' or 'warn', not {on_error!r}.")
    if isinstance(baseline, Instance):
        raise TypeError("A cohort has no single truth. Name a reference as baseline.")
    if isinstance(recordings, str | PathLike | Instance):
        raise TypeError("recordings must be a list. For one, use compare_references.")
    settings = {"baseline": baseline, "method": method, **options}
    with heard_warnings() as notes:
        comparisons, shared, skipped = _compare_all(
            by_name(recordings), references, montage, on_error, n_jobs, settings
        )
        if 1 / n_permutations >= ALPHA:
            warn_of_least_p([len(comparisons)], True, n_permutations)
    mean = mean_analysis([each.analysis for each in comparisons.values()], shared)
    mean.notes = notes + about_whom(
        {k: each.analysis.notes for k, each in comparisons.items()}
    )
    compared = Compared(mean, members=comparisons, permutations=(n_permutations, seed))
    return CohortComparison(compared, skipped)


def _compare_all(
    sources: dict[str, Any],
    references: References | None,
    montage: Montage,
    on_error: str,
    n_jobs: int | None,
    settings: dict[str, Any],
) -> tuple[dict[str, Compared], Shared, dict[str, str]]:
    """Return each usable recording's result, their electrodes, and what was skipped."""
    skipped: dict[str, str] = {}
    messages: dict[str, list[str]] = {}

    def fail(name: str, error: Exception) -> None:
        if on_error == "raise":
            with about(name):
                raise error
        skipped[name] = format_error(error)
        warn(f"{name} is skipped: {skipped[name]}")

    caps = {}
    for name, source in sources.items():
        try:
            with collected_warnings() as messages[name]:
                cap = Cap(opened(source, header_only=True).info, montage)
                _check_placed(cap, references, settings["baseline"])
            caps[name] = cap
        except Exception as error:
            fail(name, error)
    while True:
        _check_several(list(caps), skipped)
        shared = share_electrodes(list(caps.values()))
        with collected_warnings():
            chosen = (
                default_references(shared.caps) if references is None else references
            )
        plan = make_plan(chosen, **settings)
        jobs = [
            (sources[name], cap, plan)
            for name, cap in zip(caps, shared.caps, strict=True)
        ]
        results = in_parallel(_compare_one, jobs, n_jobs, "Recordings")
        comparisons = {}
        for name, (result, own) in zip(list(caps), results, strict=True):
            messages[name] += own
            if isinstance(result, Exception):
                fail(name, result)
                del caps[name]
            else:
                comparisons[name] = result
        if len(comparisons) == len(results):
            break
        _check_several(list(caps), skipped)
        # A recording that failed must not cost the others their electrodes.
        with collected_warnings():
            if share_electrodes(list(caps.values())).names == shared.names:
                break
    warn_by_recording(messages)
    return comparisons, shared, skipped


def _check_placed(cap: Cap, references: References | None, baseline: Reference) -> None:
    """Fail this recording now, rather than let its unknown labels fail them all."""
    electrode_keys(cap)
    if references is None or baseline == "rest":
        _ = cap.electrodes


class TooFewError(ValueError):
    """Fewer than two recordings are usable."""

    usable: list[str]
    skipped: dict[str, str]


def _check_several(names: list[str], skipped: dict[str, str]) -> None:
    if len(names) < 2:
        error = TooFewError(
            f"A cohort needs at least two usable recordings, and has {len(names)}. For "
            "one, use compare_references."
        )
        error.usable = names
        error.skipped = skipped
        raise error


def _compare_one(
    source: Any, cap: Cap, plan: Plan
) -> tuple[Compared | Exception, list[str]]:
    """Return errors and warnings rather than raise them: this runs in a worker."""
    with collected_warnings() as messages:
        try:
            return run_plan(opened(source), cap, plan), messages
        except Exception as error:
            return error, messages
