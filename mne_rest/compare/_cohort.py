"""Compare references over the recordings of a study."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import mne
from matplotlib.figure import Figure

from .._docs import fill_doc
from .._messages import (
    MessageLog,
    format_error,
    format_names,
    label_messages,
    merge_messages,
    warn,
)
from .._parallel import run_in_parallel
from .._typing import AxesLike, Instance, Montage, Verbose
from ..analysis._config import AnalysisConfig, make_config, make_rest_options
from ..electrodes._cap import Cap
from ..io._loading import RecordingLike, RecordingLoader, make_named_loaders
from ..reference.rest._applied import find_applied_rest
from ..reference.rest._recording_ref import RecordingRef
from ..reference.schemes._applied_rest import find_linked_mastoids
from ..reference.schemes._table import Reference, References, choose_default_references
from ..viz._scalp import draw_test_grid
from ._base import BaseComparison
from ._cohort_tests import list_testable_pairs, run_pair_test, warn_if_cohort_too_small
from ._data import ComparisonData, average_analyses
from ._metrics import list_node_measures
from ._plots import get_channel_values
from ._recording import ReferenceComparison, compare_recording
from ._shared_electrodes import (
    SharedElectrodes,
    find_shared_electrodes,
    identify_electrodes,
    warn_if_flat_in_some,
    warn_if_rest_differs,
)
from ._statistics import ALPHA, check_permutations, warn_if_too_few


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
        The shared electrodes.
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
        known = list_node_measures(data.analysis.layout)
        pairs = list_testable_pairs(data)
        if (measure := measure or known[0]) not in known or not pairs:
            raise ValueError(
                "Tests need two comparable references, and one of "
                f"{format_names(known)}."
            )
        tests = {}
        for pair in pairs:
            _, t, p = run_pair_test(data, pair, data.get_band(band), measure)
            tests[pair] = (t, p < ALPHA)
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
        For the paired tests between references.
    seed : int
        Seeds the permutations.
    on_error : "raise" | "warn"
        Whether a recording that cannot be analysed stops the study, or is skipped.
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
    if on_error not in ("raise", "warn"):
        raise ValueError(f"on_error must be 'raise' or 'warn', not {on_error!r}.")
    if isinstance(baseline, Instance):
        raise TypeError("A cohort has no single truth. Name a reference as baseline.")
    if isinstance(recordings, RecordingLike):
        raise TypeError("recordings must be a list. For one, use compare_references.")
    settings = {"baseline": baseline, "method": method, **options}
    settings |= make_rest_options(prior, recording_ref)
    cohort = _CohortRun(make_named_loaders(recordings), on_error)
    with MessageLog() as log, merge_messages():
        needs_positions = references is None or baseline == "rest"
        cohort.read_caps(montage, needs_positions, recording_ref)
        members, shared = cohort.compare(references, settings, n_jobs)
        warn_if_rest_differs({name: m.analysis.results for name, m in members.items()})
        warn_if_flat_in_some({name: m.analysis.flat for name, m in members.items()})
        if 1 / n_permutations >= ALPHA:
            warn_if_too_few([len(members)], True, n_permutations)
    data = ComparisonData(
        average_analyses([each.analysis for each in members.values()], shared),
        members=members,
        permutations=(n_permutations, seed),
        notes=log.merge_repeats(),
        skipped=cohort.skipped,
    )
    return CohortComparison(data)


class TooFewError(ValueError):
    """The error for a cohort with fewer than two usable recordings."""

    usable: list[str]
    skipped: dict[str, str]


class _CohortRun:
    """The recordings of a cohort, from which those that fail are removed."""

    def __init__(self, loaders: dict[str, RecordingLoader], on_error: str) -> None:
        self.loaders = loaders
        self.on_error = on_error
        self.caps: dict[str, Cap] = {}
        self.linked: dict[str, bool] = {}  # whether each is against linked mastoids
        self.skipped: dict[str, str] = {}

    def read_caps(
        self, montage: Montage, needs_positions: bool, recording_ref: RecordingRef
    ) -> None:
        """Read each header, so that one recording's labels cannot fail them all."""
        for name, loader in self.loaders.items():
            try:
                with MessageLog(recording=name):
                    inst = loader.open()
                    cap = Cap(inst.info, montage)
                    self.linked[name] = bool(
                        find_linked_mastoids(cap, inst, recording_ref)
                    )
                    identify_electrodes(cap)
                    if needs_positions and find_applied_rest(inst) is None:
                        _ = cap.electrodes
                self.caps[name] = cap
            except Exception as error:
                self._skip(name, error)

    def compare(
        self,
        references: References | None,
        settings: dict[str, Any],
        n_jobs: int | None,
    ) -> tuple[dict[str, ComparisonData], SharedElectrodes]:
        """Return each usable recording's results, and the electrodes they share."""
        while True:
            self._check_several()
            shared = find_shared_electrodes(list(self.caps.values()))
            chosen = references
            if chosen is None:
                linked = [self.linked[name] for name in self.caps]
                chosen = choose_default_references(shared.caps, linked)
            config = make_config(chosen, **settings)
            jobs = [
                (name, self.loaders[name], cap, config)
                for name, cap in zip(self.caps, shared.caps, strict=True)
            ]
            outputs = run_in_parallel(_compare_member, jobs, n_jobs, "Recordings")
            members = {}
            for name, output in zip(list(self.caps), outputs, strict=True):
                if isinstance(output, Exception):
                    self._skip(name, output)
                else:
                    members[name] = output
            if len(members) == len(outputs):
                return members, shared
            self._check_several()
            # A recording that failed must not cost the others their electrodes.
            keys = [set(identify_electrodes(cap)) for cap in self.caps.values()]
            if len(set.intersection(*keys)) == len(shared.names):
                return members, shared

    def _skip(self, name: str, error: Exception) -> None:
        """Remove a recording that failed with a warning, or raise its error."""
        if self.on_error == "raise":
            with label_messages(name):
                raise error
        self.caps.pop(name, None)
        self.skipped[name] = format_error(error)
        warn(f"{name} is skipped: {self.skipped[name]}")

    def _check_several(self) -> None:
        """Raise a TooFewError unless at least two recordings are left."""
        if len(self.caps) < 2:
            error = TooFewError(
                "A cohort needs at least two usable recordings, and has "
                f"{len(self.caps)}. For one, use compare_references."
            )
            error.usable = list(self.caps)
            error.skipped = self.skipped
            raise error


def _compare_member(
    name: str, loader: RecordingLoader, cap: Cap, config: AnalysisConfig
) -> ComparisonData | Exception:
    """Analyse one recording in a worker, and return its error rather than raise it."""
    try:
        with MessageLog(recording=name), MessageLog() as log:
            data = compare_recording(loader.load(), cap, config)
    except Exception as error:
        return error
    data.notes = log.merge_repeats()
    return data
