"""Compute each reference's error on a given cap, under a head model."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._checks import get_info
from .._docs import fill_doc
from .._messages import format_names, warn
from .._typing import Array, AxesLike, Montage
from ..electrodes._cap import Cap
from ..electrodes._name_matching import find_indices
from ..head._settings import Head, HeadSettings, Sources, Trans
from ..reference.rest._recording import assess_recording
from ..reference.schemes._scheme import SchemeKind
from ..reference.schemes._table import (
    References,
    choose_default_references,
    make_reference_dict,
    make_scheme,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MEASURES = ("error", "total_error")
# The template has each hemisphere's first vertices, which all fsaverages share.
_PER_HEMISPHERE = 2562
_LABELS = (mne.Label, mne.BiHemiLabel)


class CapEvaluation:
    """Each reference's error under the model for one cap, source by source.

    Get one from :func:`evaluate_cap`. The constructor is not part of the public
    interface.

    Attributes
    ----------
    references : list of str
        The labels.
    snr : array
        The power signal-to-noise ratios.
    positions : array, shape (n_sources, 3)
        The sources, in metres.
    best_case : list of str
        The references that use the head model that made the data. Their errors are
        lower than on a real head.
    """

    def __init__(
        self,
        errors: dict[str, Array],
        snr: Array,
        positions: Array,
        sensitivity: Array,
        best_case: list[str],
        labels: dict[str, Array],
    ) -> None:
        self._errors = errors  # each of shape (measure, snr, source)
        self._sensitivity = sensitivity
        self._labels = labels  # the indices of each one's sources
        self.references = list(errors)
        self.snr = snr
        self.positions = positions
        self.best_case = best_case

    def to_data_frame(self, by: str = "snr") -> "pd.DataFrame":
        """Return the errors as a tidy table.

        ``error`` is relative to the same noisy recording at infinity, so it is the
        reference's own. ``total_error`` is relative to the clean one, so it includes
        the sensor noise (Lei 2017).

        Parameters
        ----------
        by : "snr" | "source" | "label"
            The mean over sources; each source, with its position and its
            ``sensitivity``, the root-mean-square gain over the electrodes; or the
            means over each label's ``n_sources``.

        Returns
        -------
        table : pandas.DataFrame
            Columns that identify the row, then ``measure`` and ``value``.
        """
        import pandas as pd

        self._check_by(by)
        values = np.array(list(self._errors.values()))
        levels = {"reference": self.references, "measure": _MEASURES, "snr": self.snr}
        if by == "snr":
            values = values.mean(axis=-1)
        elif by == "label":
            values = self._average_by_label(values)
            levels["label"] = list(self._labels)
        else:
            levels["source"] = range(len(self.positions))
        index = pd.MultiIndex.from_product(levels.values(), names=list(levels))
        table = pd.DataFrame({"value": values.ravel()}, index).reset_index()
        if by == "source":
            about = np.column_stack([self.positions, self._sensitivity])
            table[["x", "y", "z", "sensitivity"]] = about[table.source]
        if by == "label":
            table["n_sources"] = [len(self._labels[name]) for name in table.label]
            table["sensitivity"] = table.label.map(self._get_label_sensitivity())
        return table[[*table.columns.drop(["measure", "value"]), "measure", "value"]]

    def _check_by(self, by: str) -> None:
        """Raise unless these results can be grouped as ``by`` asks."""
        if by not in ("snr", "source", "label"):
            raise ValueError(f"by must be 'snr' or 'source', or 'label', not {by!r}.")
        if by == "label" and not self._labels:
            raise ValueError("There are no labels. Pass labels to evaluate_cap.")

    def _average_by_label(self, values: Array) -> Array:
        """Average the last axis, which is over sources, within each label."""
        return np.stack([values[..., i].mean(-1) for i in self._labels.values()], -1)

    def _get_label_sensitivity(self) -> dict[str, float]:
        """Return the mean sensitivity of each label's sources, in V/(A·m)."""
        return dict(
            zip(self._labels, self._average_by_label(self._sensitivity), strict=True)
        )

    @fill_doc
    def plot(
        self, by: str = "snr", *, axes: AxesLike = None, show: bool = True
    ) -> "Figure":
        """Plot each reference's own error.

        Parameters
        ----------
        by : "snr" | "source" | "label"
            Against the signal-to-noise ratio; or, at the highest ratio, over the
            sources from above and from the left, or by label beside the sensitivity.
        axes : matplotlib.axes.Axes | array of matplotlib.axes.Axes | None
            One; two rows with a column per reference; or two. By default a new figure.
        %(show)s

        Returns
        -------
        %(fig)s
        """
        from ..viz import _charts

        self._check_by(by)
        errors = {self._format_label(k): 100 * x[0] for k, x in self._errors.items()}
        best = {title: each[self.snr.argmax()] for title, each in errors.items()}
        label = "Error (%)"
        if by == "source":
            return _charts.draw_source_maps(best, self.positions, label, axes, show)
        if by == "label":
            means = {title: self._average_by_label(x) for title, x in best.items()}
            sensitivity = self._get_label_sensitivity()
            return _charts.draw_region_errors(means, sensitivity, label, axes, show)
        ticks = [f"{snr:g}" if np.isfinite(snr) else "no noise" for snr in self.snr]
        lines = {k: (np.array(ticks), each.mean(axis=1)) for k, each in errors.items()}
        x_label = "Signal power over noise power"
        return _charts.draw_curves(
            {label: lines}, list(lines), x_label, axes, show, True
        )

    def _format_label(self, label: str) -> str:
        """Return a reference's label, marked if its error is a best case."""
        return f"{label} (best case)" if label in self.best_case else label

    def __repr__(self) -> str:
        import pandas as pd

        means = {
            self._format_label(k): each[0].mean(axis=1)
            for k, each in self._errors.items()
        }
        table = pd.DataFrame(means, [f"SNR {snr:g}" for snr in self.snr]).T
        return (
            f"<CapEvaluation | mean error over {len(self.positions)} sources>\n"
            + table.to_string(float_format="{:.1%}".format)
        )


@fill_doc
def evaluate_cap(
    info: mne.Info,
    references: References | None = None,
    *,
    head: Head = "template",
    trans: Trans = None,
    src: Sources = None,
    snr: ArrayLike = (1, 3, 10, 30, 100, np.inf),
    montage: Montage = "auto",
    labels: "Sequence[mne.Label] | Mapping[str, mne.Label] | None" = None,
) -> CapEvaluation:
    """Work out how far each reference is from infinity on a cap (Lei 2017).

    One source is active at a time, with white sensor noise. The errors are
    expectations in closed form, so nothing is random.

    Parameters
    ----------
    info : mne.Info
        The cap. Bad channels are left out.
    references : list | dict | None
        Linear references that keep the electrodes, as in
        :func:`mne_rest.compare_references`. By default its references, and REST on
        the sphere.
    head : str | mne.bem.ConductorModel
        The true head. A REST with the same head model is marked as a best case.
    trans : mne.transforms.Transform | path-like | None
        The head-to-MRI transform of a BEM.
    src : mne.SourceSpaces | path-like | None
        The sources in your own head, by default its source layer.
    snr : list of float
        Ratios of signal power to noise power.
    %(montage)s
    labels : list of mne.Label | dict | None
        Regions or networks on fsaverage, for errors by label under the template head.
        A dict names them, and ``left + right`` joins two hemispheres.

    Returns
    -------
    evaluation : CapEvaluation
        The errors.

    Examples
    --------
    >>> import mne, mne_rest
    >>> names = mne.channels.make_standard_montage("biosemi32").ch_names
    >>> info = mne.create_info(names, 100.0, "eeg")
    >>> evaluation = mne_rest.simulation.evaluate_cap(info, ["average"], snr=10)
    >>> evaluation.to_data_frame().measure.tolist()
    ['error', 'total_error']
    """
    snr = np.ravel(snr).astype(float)
    if not (snr.size and (snr > 0).all()):
        raise ValueError("snr must hold positive ratios of power.")
    settings = HeadSettings(head, trans, src)
    if labels is not None and settings.head_name != "template":
        raise ValueError("Labels are on fsaverage, so they need head='template'.")
    members = {} if labels is None else find_label_sources(labels)
    cap = Cap(get_info(info), montage)
    model = settings.make_head_model()
    if references is None:
        sphere = {"rest, sphere": {"scheme": "rest", "head": "sphere"}}
        usual = make_reference_dict(choose_default_references([cap]))
        references = {"rest": "rest"} | sphere | usual
    recording = assess_recording([], cap)
    schemes = {
        label: make_scheme(each, recording)
        for label, each in make_reference_dict(references).items()
    }
    names = cap.drop_bads(cap.electrodes.names)
    unfit = [
        label
        for label, scheme in schemes.items()
        if scheme.kind.subtracts_median
        or not scheme.kind.has_signals_like(SchemeKind.TRUTH)
        or set(scheme.used) - set(names)
    ]
    if unfit or not schemes:
        raise ValueError(
            "Give linear references among the placed electrodes. For others, such as "
            f"{format_names(unfit) or 'the median'}, use compare_references on "
            "simulations."
        )

    gain, places = model.compute_layer_gain(cap.electrodes)
    gain = gain[cap.electrodes.good]
    n = len(names)
    positions, source = np.unique(places, axis=0, return_inverse=True)

    def sum_by_source(columns: Array) -> Array:
        """Return each source's power, summed over electrodes and orientations."""
        return np.bincount(source.ravel(), (columns**2).sum(axis=0))

    errors = {}
    ratio = 1 / snr[:, None]
    true_power = sum_by_source(gain)
    for label, scheme in schemes.items():
        rows = find_indices(scheme.inputs, names)
        matrix = scheme.matrix[np.ix_(rows, rows)]
        bias = sum_by_source(matrix @ gain - gain) / true_power
        moved_noise = ratio * np.sum((matrix - np.eye(n)) ** 2) / n
        reference_error = (bias + moved_noise) / (1 + ratio)
        errors[label] = np.sqrt([reference_error, bias + ratio * np.sum(matrix**2) / n])
    best_case = [
        k for k, s in schemes.items() if s.rest and s.rest.head == settings.head_name
    ]
    sensitivity = np.sqrt(true_power / (n * np.bincount(source.ravel())))
    members = {name: source.ravel()[3 * each] for name, each in members.items()}
    return CapEvaluation(errors, snr, positions, sensitivity, best_case, members)


def find_label_sources(labels: Any) -> dict[str, Array]:
    """Return the indices of each label's sources, left hemisphere first."""
    if isinstance(labels, _LABELS):
        labels = [labels]
    given = list(labels.values() if isinstance(labels, Mapping) else labels)
    if not all(isinstance(label, _LABELS) for label in given):
        raise TypeError(
            "labels must be MNE's labels, as from mne.read_labels_from_annot, or a "
            "dict that names them."
        )
    names = list(labels) if isinstance(labels, Mapping) else [x.name for x in given]
    if None in names or len(set(names)) < len(names):
        raise ValueError("Each label needs a name of its own. Pass them as a dict.")
    found = {
        str(name): _get_source_indices(x) for name, x in zip(names, given, strict=True)
    }
    kept = {name: sources for name, sources in found.items() if len(sources)}
    if not kept:
        raise ValueError("No label holds a source of the template. Use larger ones.")
    if empty := [name for name in found if name not in kept]:
        warn(
            f"{format_names(empty)} fall between the template's sources, and are left "
            "out."
        )
    return kept


def _get_source_indices(label: Any) -> Array:
    """Return the indices of the template's sources that lie in one label."""
    if not re.fullmatch(r"fsaverage[3-6]?", label.subject or "fsaverage"):
        raise ValueError(
            f"The label {label.name!r} is of {label.subject!r}. Morph it to fsaverage."
        )
    if label.hemi == "both":
        return np.concatenate(
            [_get_source_indices(label.lh), _get_source_indices(label.rh)]
        )
    vertices = label.vertices[label.vertices < _PER_HEMISPHERE]
    return vertices + _PER_HEMISPHERE if label.hemi == "rh" else vertices
