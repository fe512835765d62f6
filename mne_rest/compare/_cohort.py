"""Compare references over the recordings of a study."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import mne
from matplotlib.figure import Figure

from .._docs import fill_doc
from .._messages import (
    MessageLog,
    format_names,
    label_messages,
    merge_messages,
)
from .._typing import AxesLike, Instance, Montage, Verbose
from ..analysis._config import AnalysisConfig, make_config, make_rest_options
from ..io._loading import RecordingLike
from ..reference.rest._settings import RecordingRef
from ..reference.schemes._table import Reference, References
from ..viz._scalp import draw_test_grid
from ._base import BaseComparison
from ._cohort_tests import list_testable_pairs, run_pair_test, warn_if_cohort_too_small
from ._data import ComparisonData, average_analyses
from ._metrics import list_node_measures
from ._plots import get_channel_values
from ._recording import ReferenceComparison, compare_recording
from ._study_checks import RecordingSummary, warn_about_recordings
from ._subjects import (
    OpenStudy,
    Subject,
    choose_skip_handler,
    list_subjects,
    needs_positions,
    open_study,
)
from .stats._design import Pairs
from .stats._draws import ALPHA, check_permutations


class CohortComparison(BaseComparison):
    """One analysis of many recordings under several references.

    Get one from :func:`compare_cohort`. The constructor is not part of the public
    interface. Tables and maps are means of the recordings' numbers; matrices and
    graphs are those of the mean matrix.

    Attributes
    ----------
    comparisons : dict
        Each recording's :class:`ReferenceComparison`, by name.
    skipped : dict
        Why each other recording could not be analysed.
    references : list of str
        The labels, the baseline first.
    baseline : str
        The label that the others are measured against.
    ch_names : list of str
        The shared electrodes, or the regions of a multivariate method.
    bands : dict
        Each band's limits in Hz; the mean limits, for an individual alpha peak.
    """

    _name = "CohortComparison"

    def __init__(self, data: ComparisonData) -> None:
        super().__init__(data)
        members = data.members.items()
        self.comparisons = {name: ReferenceComparison(each) for name, each in members}
        self.skipped = data.skipped

    @fill_doc
    def plot_tests(
        self,
        measure: str | None = None,
        *,
        band: str | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the reference × reference grid of Chella (2016), figures 6 and 7.

        The diagonal has the group's maps, and the rest paired t values, with crosses
        where p < 0.05 after correcting over electrodes.

        Parameters
        ----------
        measure : str | None
            ``"degree"`` (the default), ``"local_efficiency"`` or another measure of a
            graph's nodes; ``"value"`` for methods with a value per channel.
        %(band)s
        axes : array of matplotlib.axes.Axes | None
            A row and a column per reference, except bipolar. By default a new figure.
        %(show)s

        Returns
        -------
        %(fig)s
        """
        data = self._data
        warn_if_cohort_too_small(data)
        if data.analysis.layout.is_summary:
            raise ValueError("This needs a method with values for links or channels.")
        if data.analysis.layout.has_links and not data.analysis.has_graphs:
            raise ValueError(
                "These links have no maps of tests. Read to_data_frame('test')."
            )
        known = list_node_measures(data.analysis)
        pairs = list_testable_pairs(data)
        if (measure := measure or known[0]) not in known or not pairs:
            raise ValueError(
                "Tests need two comparable references, and one of "
                f"{format_names(known)}."
            )
        tests = {}
        for pair in pairs:
            test = run_pair_test(data, pair, data.get_band(band), measure)
            tests[pair] = (test.t.values, test.p.values < ALPHA)
        maps, label = get_channel_values(data, measure, band)
        return draw_test_grid(maps, tests, data.analysis.positions, label, axes, show)


@mne.verbose
@fill_doc
def compare_cohort(
    recordings: Iterable[RecordingLike] | Mapping[str, RecordingLike],
    references: References | None = None,
    *,
    baseline: Reference = "rest",
    method: str | Callable = "imcoh",
    prior: str | None = None,
    recording_ref: RecordingRef = None,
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
    %(analysis_prior)s
    %(recording_ref)s
    %(montage)s
    n_permutations : int
        For the paired tests between references, from 20 to 1,000,000.
    seed : int
        Seeds the permutations.
    on_error : "raise" | "warn"
        Whether a recording that cannot be analysed stops the study at once, or is
        skipped.
    n_jobs : int | None
        The number of recordings analysed at once. None leaves it to
        :class:`joblib.parallel_config`, which also chooses the backend.
    %(verbose)s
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
    on_skip = choose_skip_handler(on_error)
    if isinstance(baseline, Instance):
        raise TypeError("A cohort has no single truth. Name a reference as baseline.")
    if isinstance(recordings, RecordingLike):
        raise TypeError("recordings must be a list. For one, use compare_references.")
    if len(subjects := list_subjects(recordings)) < 2:
        raise ValueError(
            f"A cohort needs at least two usable recordings, and has {len(subjects)}. "
            "For one, use compare_references."
        )
    settings = {"baseline": baseline, "method": method, **options}
    settings |= make_rest_options(prior, recording_ref)
    with MessageLog() as log, merge_messages():
        with_positions = needs_positions(references, baseline)
        study = open_study(subjects, montage, on_skip, recording_ref, with_positions)
        cohort = run_cohort(study, references, settings, n_permutations, seed, n_jobs)
    cohort._data.notes = log.merge_repeats()
    return cohort


def run_cohort(
    study: OpenStudy,
    references: References | None,
    settings: dict[str, Any],
    n_permutations: int = 10_000,
    seed: int = 0,
    n_jobs: int | None = None,
) -> CohortComparison:
    """Analyse each recording of a study. ``settings`` are those of ``make_config``."""

    def compare_members() -> dict[Subject, ComparisonData]:
        """Return the comparison of each usable recording."""
        config = make_config(study.choose_references(references), **settings)
        config = replace(config, picks=study.name_picks(config.picks))
        config = study.resolve_choices(config)
        return study.map(_compare_member, lambda _: (config,), n_jobs)

    members = {each.name: data for each, data in study.run(compare_members).items()}
    analyses = [each.analysis for each in members.values()]
    summaries = [
        RecordingSummary(
            recording.name,
            recording.name,
            recording.condition,
            recording.header.path,
            each.acquisitions[0],
            each.checks,
            {label: result.description for label, result in each.results.items()},
        )
        for recording, each in zip(study.recordings, analyses, strict=True)
        if each.checks
    ]
    warn_about_recordings(summaries)
    data = ComparisonData(
        average_analyses(analyses, study.shared),
        members=members,
        design=Pairs((len(members), len(members)), n_permutations, seed),
        skipped=study.skipped,
    )
    if 1 / n_permutations >= ALPHA:
        warn_if_cohort_too_small(data)
    return CohortComparison(data)


def _compare_member(subject: Subject, config: AnalysisConfig) -> ComparisonData:
    """Analyse a subject's one recording, and keep its messages with its result."""
    (recording,) = subject.recordings
    with label_messages(recording.name), MessageLog() as log:
        data = compare_recording(recording.loader.load(), recording.cap, config)
    data.notes = log.merge_repeats()
    return data
