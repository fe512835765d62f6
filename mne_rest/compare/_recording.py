"""Comparing references on one recording."""

from typing import Any

import mne

from .._checks import check_instance
from .._messages import heard_warnings
from .._typing import Instance, Montage, Reference, References, Verbose
from ..analysis._analyse import analyse
from ..analysis._plan import Plan, make_plan
from ..electrodes._cap import Cap
from ..reference._labelling import default_references
from ._compared import Compared, Course
from ._recording_result import ReferenceComparison


@mne.verbose
def compare_references(
    inst: Instance,
    references: References | None = None,
    *,
    baseline: Reference | Instance = "rest",
    method: Any = "imcoh",
    bands: Any = None,
    threshold: dict[str, float] | None = None,
    duration: float | None = None,
    window: float | None = None,
    step: float | None = None,
    picks: list[str] | None = None,
    reject: float | None = None,
    montage: Montage = "auto",
    verbose: Verbose = None,
    **options: Any,
) -> ReferenceComparison:
    """Run one analysis under several references, and measure how far they differ.

    All references see the same segments and the same good scalp electrodes.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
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
        A bivariate spectral method of mne-connectivity, or another of those in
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
    picks : list of str | None
        The electrodes to analyse. All good ones still enter the references.
    reject : float | dict | None
        Skip segments in which an electrode, against the average, spans more than this
        many volts. ``{"eeg": 200e-6}`` works too.
    montage : str | mne.channels.DigMontage
        Where the electrodes are, as in :func:`set_rest_reference`.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    **options
        ``fmin`` and ``fmax`` instead of ``bands``; ``tmin`` and ``tmax`` within
        epochs; and the method's own options, such as ``mode="fourier"``.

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
    check_instance(inst)
    cap = Cap(inst.info, montage)
    with heard_warnings() as notes:
        references = default_references([cap]) if references is None else references
    timing = {"duration": duration, "window": window, "step": step}
    plan = make_plan(
        references,
        baseline,
        method,
        bands=bands,
        threshold=threshold,
        picks=picks,
        reject=reject,
        **timing,
        **options,
    )
    truth = baseline if isinstance(baseline, Instance) else None
    with heard_warnings(notes):
        compared = run_plan(inst, cap, plan, truth)
    compared.analysis.notes[:0] = notes
    return ReferenceComparison(compared)


def run_plan(
    inst: Instance, cap: Cap, plan: Plan, truth: Instance | None = None
) -> Compared:
    """Analyse a recording. Of each window only the numbers are kept."""
    whole, windows = analyse(inst, cap, plan, truth)
    return Compared(whole, Course.of(windows))
