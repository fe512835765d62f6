"""The difference between two conditions under several references."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._messages import collected_warnings, heard_warnings
from .._typing import Instance, Montage, Reference, References, Verbose
from ..analysis._analyse import default_duration
from ..analysis._common_electrodes import warn_by_recording
from ..analysis._plan import Plan, make_plan
from ..reference._labelling import default_references
from ..report._facts import Design, Setting
from ._conditions import Conditions, check_counts, gather, signals_of_unit
from ._contrast_result import ContrastComparison
from ._effects import Effects, effect_of
from ._observations import observe
from ._parallel import in_parallel
from ._statistics import ALPHA, check_permutations, least_p, warn_of_least_p
from ._waves import wave_of


@mne.verbose
def compare_contrast(
    condition_a: Any,
    condition_b: Any,
    references: References | None = None,
    *,
    baseline: Reference = "rest",
    method: Any = None,
    bands: Any = None,
    paired: bool | None = None,
    names: tuple[str, str] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: list[str] | None = None,
    reject: float | None = None,
    montage: Montage = "auto",
    n_permutations: int = 1000,
    seed: int = 0,
    n_jobs: int | None = None,
    verbose: Verbose = None,
    **options: Any,
) -> ContrastComparison:
    """Test a difference, A minus B, under several references, and see what survives.

    Parameters
    ----------
    condition_a, condition_b : mne.io.Raw | mne.Epochs | path-like | list
        One person's recordings, or lists of them with one per person. ERPs take Epochs,
        or lists of Evoked. They are not changed, and are reduced to the electrodes that
        are good in all.
    references : list | dict | None
        As in :func:`compare_references`. What a reference learns from data, it learns
        from both conditions of a person together.
    baseline : str
        The label or reference that the others are compared with.
    method : str | callable | None
        Any method of :func:`compare_references`, or None for ERPs.
    bands : str | tuple | None
        One band, as in :func:`compare_references`.
    paired : bool | None
        Whether the observations match one to one. By default those of lists do, and one
        person's do not.
    names : tuple of str | None
        The conditions' names, by default from their events, files or folders.
    tmin, tmax : float | None
        The window within epochs. For ERPs it is by default from 0 s to the end.
    picks : list of str | None
        The electrodes to analyse. All good ones still enter the references.
    reject : float | dict | None
        The amplitude limit, as in :func:`compare_references`.
    montage : str | mne.channels.DigMontage
        Where the electrodes are, as in :func:`set_rest_reference`.
    n_permutations : int
        For the tests, which are corrected over links, or electrodes and times, by the
        largest t.
    seed : int
        Seeds the permutations, which are the same under every reference.
    n_jobs : int | None
        The number of people analysed, and of references tested, at once.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    **options
        With a method, the other options of :func:`compare_references`, except windows.

    Returns
    -------
    comparison : ContrastComparison
        The effect under each reference.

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
    check_permutations(n_permutations, seed)
    if isinstance(baseline, Instance):
        raise TypeError("A contrast has no single truth. Name a reference as baseline.")
    if method is None and (bands is not None or options):
        given = next(iter(options), "bands")
        raise TypeError(
            f"{given} is not for ERPs. Give a method, such as 'coh' or 'power'."
        )
    messages: dict[str, list[str]] = {}
    with heard_warnings() as notes:
        if method is None:
            _check_erps(condition_a, condition_b)
        conditions = gather(
            (condition_a, condition_b), paired, names, montage, messages
        )
        with collected_warnings() as messages["The references"]:
            references = (
                default_references(conditions.shared.caps)
                if references is None
                else references
            )
        options |= {
            "bands": bands,
            "tmin": tmin,
            "tmax": tmax,
            "picks": picks,
            "reject": reject,
        }
        plan = make_plan(references, baseline, method or "power", **options)
        design = Design(
            [],
            conditions.names,
            conditions.of_subjects,
            conditions.paired,
            n_permutations,
            seed,
        )
        test = _test_waves if method is None else _test_measure
        contrast = test(conditions, plan, design, n_jobs, messages)
        warn_by_recording(messages)
    contrast._notes[:0] = notes
    return contrast


def _check_erps(*conditions: Any) -> None:
    def is_evokeds(condition: Any) -> bool:
        is_list = isinstance(condition, list | tuple) and len(condition) > 0
        return is_list and all(isinstance(each, mne.Evoked) for each in condition)

    if not all(
        isinstance(each, mne.BaseEpochs) or is_evokeds(each) for each in conditions
    ):
        raise TypeError(
            "A condition is one subject's Epochs, or a list with an Evoked per "
            "subject. For connectivity or power, give a method, such as method='coh'."
        )
    if is_evokeds(conditions[0]) != is_evokeds(conditions[1]):
        raise TypeError("Both conditions must be Epochs, or both lists of Evoked.")


def _counted(design: Design, counts: list[int]) -> Design:
    check_counts(counts, design.paired)
    warn_of_least_p(counts, design.paired, design.n_permutations)
    possible = least_p(counts, design.paired, design.n_permutations) < ALPHA
    return replace(design, counts=counts, can_be_significant=possible)


def _test_waves(
    conditions: Conditions,
    plan: Plan,
    design: Design,
    n_jobs: int | None,
    messages: dict[str, list[str]],
) -> ContrastComparison:
    times = conditions.headers[0].times
    for inst in conditions.headers:
        if len(inst.times) != len(times) or not np.allclose(
            inst.times, times, atol=1e-6
        ):
            raise ValueError(
                "The conditions' times differ. Resample and crop them alike."
            )
    groups: list[list] = [[], []]
    notes: list[str] = []
    pair_trials = design.paired and not design.of_subjects
    with collected_warnings() as messages["The conditions"]:
        for unit in conditions.units:
            signals, schemes = signals_of_unit(
                unit,
                plan.references,
                pair_trials,
                notes,
                picks=plan.picks,
                reject=plan.reject,
            )
            for member, each in zip(unit, signals, strict=True):
                groups[member.side].append(each)
    design = _counted(design, [sum(len(each.segments) for each in g) for g in groups])
    first = groups[0][0]
    (tmin, tmax) = plan.limits
    if tmin is None and times[-1] > 0 and (tmax is None or tmax > 0):
        tmin = 0.0
    window = first.segments.cropped(tmin, tmax, least=1).span
    names = conditions.shared.renamed(first.electrodes)
    jobs = [(groups, *each, names, window, design) for each in schemes.items()]
    waves = dict(
        zip(schemes, in_parallel(wave_of, jobs, n_jobs, "References"), strict=True)
    )
    summaries = {label: scheme.summary for label, scheme in schemes.items()}
    setting = Setting(
        summaries, False, names, conditions.shared.left_out_of(names), notes
    )
    return ContrastComparison(waves, setting, design, first.positions)


def _test_measure(
    conditions: Conditions,
    plan: Plan,
    design: Design,
    n_jobs: int | None,
    messages: dict[str, list[str]],
) -> ContrastComparison:
    if len(plan.bands) > 1 or plan.window:
        raise ValueError("A contrast takes one band, and no window. Call it for each.")
    headers = conditions.headers
    lengths = [
        0 if isinstance(h, mne.io.BaseRaw) else len(h.times) / h.info["sfreq"]
        for h in headers
    ]
    if np.ptp(lengths) > 0.02 * max(lengths):
        raise ValueError(
            "The segments' length biases the result, so all recordings must be Raw, or "
            "all epochs of one length. Cut or crop them alike."
        )
    plan = replace(plan, duration=plan.duration or default_duration(headers, plan))
    observed = observe(conditions, plan, n_jobs, messages)
    design = _counted(
        design, [len(each[plan.baseline]) for each in observed.observations]
    )
    analysis = observed.analysis
    names = conditions.shared.renamed(observed.analysis.ch_names)
    for view in analysis.views.values():
        view.ch_names = view.ch_names if view.kind == "bipolar" else names
    jobs = [(observed, label, design) for label in analysis.views]
    found = dict(
        zip(
            analysis.views,
            in_parallel(effect_of, jobs, n_jobs, "References"),
            strict=True,
        )
    )
    summaries = {label: view.summary for label, view in analysis.views.items()}
    setting = Setting(
        summaries, False, names, conditions.shared.left_out_of(names), observed.notes
    )
    return ContrastComparison(
        Effects(found, analysis, observed.lengths), setting, design, analysis.positions
    )
