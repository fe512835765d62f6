"""Provide ``compare_contrast``, which reads, estimates, tests and presents."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import mne

from ..._docs import fill_doc
from ..._messages import MessageLog, merge_messages
from ..._typing import Montage, Verbose
from ...analysis._bands import BandsLike
from ...reference.rest._settings import RecordingRef
from ...reference.schemes._table import Reference, References
from .._subjects import choose_skip_handler, needs_positions
from ._conditions import Condition, Conditions, open_contrast
from ._confounds import warn_about_confounds
from ._contrast import Contrast
from ._result import ContrastComparison
from ._specification import Specification, compare_conditions, make_specification
from ._testing import InferenceSettings


@mne.verbose
@fill_doc
def compare_contrast(
    condition_a: Condition,
    condition_b: Condition,
    references: References | None = None,
    *,
    baseline: Reference = "rest",
    method: str | Callable | None = None,
    bands: BandsLike = None,
    paired: bool | None = None,
    names: tuple[str, str] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: list[str] | Mapping[str, list[str]] | None = None,
    reject: float | None = None,
    prior: str | None = None,
    recording_ref: RecordingRef = None,
    montage: Montage = "auto",
    correction: str = "max_t",
    cluster_threshold: float | None = None,
    adjacency: Any = None,
    n_permutations: int = 1000,
    seed: int = 0,
    on_error: str = "raise",
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
) -> ContrastComparison:
    """Test a difference, A minus B, under several references, and see what survives.

    Parameters
    ----------
    condition_a, condition_b : mne.io.Raw | mne.Epochs | path-like | list | dict
        One person's recordings, or lists of them with one per person. Lists are paired
        in their order, and dicts by their keys. ERPs take Epochs, or lists of Evoked.
        The recordings are not changed, and are reduced to the electrodes that are good
        in all. A REST that they already have is kept, so it should come from the same
        electrodes in all.
    references : list | dict | None
        As in :func:`compare_references`. What a reference learns from data, it learns
        from both conditions of a person together.
    baseline : str
        The label or reference that the others are compared with.
    method : str | callable | None
        Any method of :func:`compare_references`, or None for ERPs.
    bands : str | tuple | list | dict | None
        One band or several, as in :func:`compare_references`. Several are corrected for
        their number by Bonferroni.
    paired : bool | None
        Whether the observations match one to one. By default those of lists do, and one
        person's do not.
    names : tuple of str | None
        The conditions' names, by default from their events, files or folders.
    tmin, tmax : float | None
        The window within epochs. For ERPs it is by default from 0 s to the end.
    picks : list of str | dict | None
        The electrodes to analyse, or regions such as
        ``{"parietal": ["P3", "Pz", "P4"]}``, which then take their place. All good
        electrodes still enter the references. A method for links needs at least two.
        With ``picks`` and a window, the outcome for ERPs is that of the mean amplitude.
    reject : float | dict | None
        The amplitude limit, as in :func:`compare_references`.
    %(analysis_prior)s
    %(recording_ref)s
    %(montage)s
    %(correction)s
    n_permutations : int
        The number of permutations, from 20 to 1,000,000. If a design has no more than
        this, all of them are used.
    seed : int
        Seeds the permutations, which are the same under every reference.
    on_error : "raise" | "warn"
        Whether a recording of a group that cannot be analysed stops the contrast, or is
        skipped. In a paired design its partner is skipped with it.
    n_jobs : int | None
        The number of people analysed, and of references tested, at once.
    %(verbose)s
    **options
        With a method, the other options of :func:`compare_references`, except windows.
        With ``indices``, each chosen link is a finding, and only those are tested.
        With ``keep_axes=True``, connectivity is tested at each frequency and
        time, as is any spectrum or time-frequency power that a function returns.

    Returns
    -------
    comparison : ContrastComparison
        The effect under each reference.

    See Also
    --------
    compute_study : For more conditions, for groups' changes, and for scores.

    Examples
    --------
    >>> import mne, mne_rest
    >>> names = mne.channels.make_standard_montage("biosemi32").ch_names
    >>> info = mne.create_info(names, 100.0, "eeg")
    >>> raw = mne_rest.simulation.simulate_coupling(info, seed=0)
    >>> louder = raw.copy().apply_function(lambda x: 2 * x)
    >>> contrast = mne_rest.compare_contrast(louder, raw, ["average"], method="power")
    >>> print((contrast.p_values["rest"] < 0.05).all())
    True
    """
    of_tests: dict[str, Any] = {
        "correction": correction,
        "cluster_threshold": cluster_threshold,
    }
    of_tests, of_function = _share_options(method, of_tests | {"adjacency": adjacency})
    options |= of_function
    settings = InferenceSettings(n_permutations, seed, n_jobs, **of_tests)
    of_signals: dict[str, Any] = {
        "tmin": tmin,
        "tmax": tmax,
        "picks": picks,
        "reject": reject,
    }
    of_signals |= {"prior": prior, "recording_ref": recording_ref}
    specification = make_specification(
        references, baseline, method, of_signals, {"bands": bands, **options}
    )
    on_skip = choose_skip_handler(on_error)
    with MessageLog() as log, merge_messages():
        conditions = open_contrast(
            condition_a,
            condition_b,
            paired,
            names,
            montage,
            on_skip,
            recording_ref,
            needs_positions(references, baseline),
            for_erps=method is None,
        )
        contrast = run_contrast(conditions, specification, settings)
    contrast.notes = log.merge_repeats()
    return ContrastComparison(contrast)


def _share_options(
    method: str | Callable | None, options: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options for the tests, and those that a user's function takes."""
    if not callable(method):
        return options, {}
    parameters = inspect.signature(method).parameters
    takes_any = any(x.kind is x.VAR_KEYWORD for x in parameters.values())
    takes_any &= options["correction"] != "cluster"
    theirs = {
        name: value
        for name, value in options.items()
        if (takes_any or name in parameters)
        and value is not None
        and not (isinstance(value, str) and value == "max_t")
    }
    return {k: x for k, x in options.items() if k not in theirs}, theirs


def run_contrast(
    conditions: Conditions, specification: Specification, settings: InferenceSettings
) -> Contrast:
    """Measure a study of two conditions, and test their difference."""
    study, paired = conditions.study, conditions.paired
    if conditions.is_group:
        values = specification.measure(study, settings.n_jobs)
        tested = compare_conditions(values, study.conditions, paired, settings)
    else:
        tested = specification.compare_subject(study, paired, settings)
    return Contrast(*tested, warn_about_confounds(*tested[:2]))
