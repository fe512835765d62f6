"""Compare references on one recording."""

from collections.abc import Callable, Mapping
from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from .._docs import fill_doc
from .._messages import MessageLog, spell_label
from .._typing import AxesLike, FileName, Instance, Montage, Verbose
from ..analysis._analyse import analyse_recording
from ..analysis._bands import BandsLike
from ..analysis._choices import Electrodes, resolve_choices
from ..analysis._config import AnalysisConfig, make_config
from ..analysis._results import Analysis, ReferenceResult
from ..electrodes._cap import Cap
from ..electrodes._name_matching import NameDict
from ..io._loading import make_loader
from ..measures._containers import label_container, make_band_container
from ..reference.rest._recording import assess_recording
from ..reference.rest._recording_ref import find_linked_mastoids
from ..reference.rest._settings import RecordingRef
from ..reference.schemes._table import Reference, References, choose_default_references
from ..viz._charts import draw_curves
from ._base import BaseComparison
from ._data import ComparisonData, TimeCourse
from ._plots import get_subtracted_signals


class ReferenceComparison(BaseComparison):
    """One analysis of one recording under several references.

    Get one from :func:`compare_references`. The constructor is not part of the public
    interface. Printing it shows the relative error of the potentials, their power
    spectra and the method's result, against the baseline.

    Attributes
    ----------
    references : list of str
        The labels, the baseline first.
    baseline : str
        The label that the others are measured against.
    ch_names : list of str
        The electrodes analysed, or the regions of a multivariate method.
    bands : dict
        Each band's limits in Hz.
    """

    _name = "ReferenceComparison"

    @property
    def connectivity(self) -> dict[str, Any]:
        """mne-connectivity's container for each label, for methods that give links."""
        self._data.check_has_links()
        analysis = self._data.analysis
        return NameDict(
            {k: _get_container(analysis, v) for k, v in analysis.results.items()}
        )

    @fill_doc
    def plot_signals(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Plot what each common reference subtracts from the baseline's signals.

        Parameters
        ----------
        %(axes)s
        %(show)s

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure, for the start of the first segment.
        """
        if not (lines := get_subtracted_signals(self._data)):
            raise ValueError(
                "This needs two references that are common to all channels."
            )
        charts = {f"Signal beyond {spell_label(self.baseline)} (µV)": lines}
        return draw_curves(charts, self.references, "Time (s)", axes, show)


def _get_container(analysis: Analysis, result: ReferenceResult) -> Any:
    """Return a result's container, which is its own or has a value per band."""
    estimate = result.estimate
    if callable(estimate.container):
        estimate.container = estimate.container()
    container = estimate.container
    if container is None:
        limits = list((analysis.bands | estimate.spans).values())
        container = make_band_container(
            np.minimum(limits, analysis.sfreq / 2),
            np.array([*estimate.by_band.values()]),
            result.ch_names,
            analysis.links,
            method=analysis.quantity.label,
            n_epochs_used=analysis.n_segments,
        )
    label_container(container, str(result.description))
    return container


@mne.verbose
@fill_doc
def compare_references(
    inst: Instance | FileName,
    references: References | None = None,
    *,
    baseline: Reference | Instance = "rest",
    method: str | Callable = "imcoh",
    bands: BandsLike = None,
    threshold: dict[str, float] | None = None,
    duration: float | None = None,
    window: float | None = None,
    step: float | None = None,
    picks: list[str] | Mapping[str, list[str]] | None = None,
    reject: float | None = None,
    prior: str | None = None,
    recording_ref: RecordingRef = None,
    montage: Montage = "auto",
    verbose: Verbose = None,
    **options: Any,
) -> ReferenceComparison:
    """Run one analysis under several references, and measure how far they differ.

    All references see the same segments and the same good scalp electrodes.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked | path-like
        The recording, which is neither changed nor loaded. Raw is cut into segments,
        skipping those that overlap BAD annotations.
    references : list | dict | None
        References as in :func:`set_reference`, or a dict from label to reference. A
        scheme with options is itself a dict: ``{"scheme": "rest", "head": "sphere"}``.
        By default REST, the average, and the mastoids and Cz where they exist.
    baseline : str | mne.io.Raw | mne.Epochs | mne.Evoked
        The label or reference that the others are measured against, or the known
        truth: the same recording at infinity, which gets the label ``"truth"``.
    method : str | callable
        A spectral method of mne-connectivity, or another of those in
        :ref:`methods`. A function is called with each segment, of shape
        (n_channels, n_times), and with ``sfreq`` if it has that parameter. It returns
        a matrix, a value per channel, a number or one of mne-connectivity's
        containers, and the results are averaged. With ``per_segment=False`` it is
        called once, with all segments as Epochs, as mne-connectivity's own always are.
    bands : str | tuple | list | dict | None
        ``(fmin, fmax)`` in Hz; ``"delta"``, ``"theta"``, ``"alpha"``, ``"beta"``,
        ``"gamma"`` or ``"broadband"``; ``"alpha_peak"``, for 1 Hz around the
        baseline's spectral peak; a list of these, or a dict that names them. By
        default alpha (8 to 13 Hz) or broadband, depending on the method.
    threshold : dict | None
        How links become a graph: ``{"density": 0.25}`` (the default),
        ``{"degree": 4}`` or ``{"value": 0.3}``.
    duration : float | None
        The length of Raw's segments in seconds. By default 2, or five cycles of the
        lowest frequency if that is longer.
    window : float | None
        The length of sliding windows in seconds, for the course over time. They slide
        along a Raw, in whole segments, and along the time within Epochs or Evoked.
    step : float | None
        The distance between windows, by default half their length.
    picks : str | list of str | list of int | dict | None
        The electrodes to analyse. All good ones still enter the references. A
        multivariate method takes regions, such as ``{"front": ["F3", "F4"], ...}``.
    reject : float | dict | None
        Skip segments in which an electrode, against the average, spans more than this
        many volts. ``{"eeg": 200e-6}`` works too. By default there is no limit.
    %(analysis_prior)s
    %(recording_ref)s
    %(montage)s
    %(verbose)s
    **options
        ``fmin`` and ``fmax`` instead of ``bands``; ``tmin`` and ``tmax`` within
        epochs; and the method's own options, such as ``mode="fourier"``.
        ``indices=(seeds, targets)`` chooses links, by names or by indices into
        ``inst.ch_names``. ``("Fz", "all")`` is a seed with all other electrodes.

    Returns
    -------
    comparison : ReferenceComparison
        The results and their distortion.

    Examples
    --------
    >>> import mne, mne_rest
    >>> names = mne.channels.make_standard_montage("biosemi32").ch_names
    >>> info = mne.create_info(names, 100.0, "eeg")
    >>> raw = mne_rest.simulation.simulate_coupling(info, seed=0)
    >>> comparison = mne_rest.compare_references(raw, ["average", "Cz"], method="coh")
    >>> table = comparison.to_data_frame().query("measure == 'relative_error'")
    >>> table.sort_values("value").reference.tolist()
    ['rest', 'average', 'Cz']
    """
    inst = make_loader(inst).load()
    cap = Cap(inst.info, montage)
    truth = baseline if isinstance(baseline, Instance) else None
    with MessageLog() as log:
        if references is None:
            linked = recording_ref is not None and bool(
                find_linked_mastoids(
                    assess_recording([inst], cap, recording_ref), recording_ref
                )
            )
            references = choose_default_references([cap], [linked])
        config = make_config(
            references,
            baseline,
            method,
            bands=bands,
            threshold=threshold,
            duration=duration,
            window=window,
            step=step,
            picks=picks,
            reject=reject,
            prior=prior,
            recording_ref=recording_ref,
            **options,
        )
        if config.indices or isinstance(picks, Mapping):
            config = resolve_choices(config, Electrodes.from_cap(cap))
        data = compare_recording(inst, cap, config, truth)
    data.notes = log.merge_repeats()
    return ReferenceComparison(data)


def compare_recording(
    inst: Instance, cap: Cap, config: AnalysisConfig, truth: Instance | None = None
) -> ComparisonData:
    """Analyse a recording and its sliding windows, and keep only their results."""
    whole, windows = analyse_recording(inst, cap, config, truth)
    return ComparisonData(whole, TimeCourse.from_windows(windows))
