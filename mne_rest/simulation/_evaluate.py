"""How far off each reference is for a given cap."""

from typing import Any

import mne
import numpy as np

from .._checks import info_of
from .._messages import listed
from .._typing import Array, Head, Montage, References, Sources, Trans
from ..electrodes._cap import Cap
from ..head._arguments import make_head_model
from ..head._lead_field import head_name
from ..reference._labelling import by_label, default_references
from ..reference._schemes import resolve
from ..reference._subtract import rows_of

_MEASURES = ("error", "total_error")


class CapEvaluation:
    """Each reference's expected error for one cap, source by source.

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
    ) -> None:
        self._errors = errors  # each of shape (measure, snr, source)
        self._sensitivity = sensitivity
        self.references, self.snr = list(errors), snr
        self.positions, self.best_case = positions, best_case

    def to_data_frame(self, by: str = "snr") -> Any:
        """Return the errors as a tidy table.

        ``error`` is relative to the same noisy recording at infinity, so it is the
        reference's own. ``total_error`` is relative to the clean one, so it includes
        the sensor noise (Lei 2017).

        Parameters
        ----------
        by : "snr" | "source"
            The mean over sources, or each source, with its position and its
            ``sensitivity``: its root-mean-square gain over the electrodes.

        Returns
        -------
        table : pandas.DataFrame
            Columns that identify the row, then ``measure`` and ``value``.
        """
        import pandas as pd

        if by not in ("snr", "source"):
            raise ValueError(f"by must be 'snr' or 'source', not {by!r}.")
        values = np.array(list(self._errors.values()))
        levels = {"reference": self.references, "measure": _MEASURES, "snr": self.snr}
        if by == "snr":
            values = values.mean(axis=-1)
        else:
            levels["source"] = range(len(self.positions))
        index = pd.MultiIndex.from_product(levels.values(), names=list(levels))
        table = pd.DataFrame({"value": values.ravel()}, index).reset_index()
        if by == "source":
            about = np.column_stack([self.positions, self._sensitivity])
            table[["x", "y", "z", "sensitivity"]] = about[table.source]
        return table[[*table.columns.drop(["measure", "value"]), "measure", "value"]]

    def plot(self, by: str = "snr", *, axes: Any = None, show: bool = True) -> Any:
        """Plot each reference's own error.

        Parameters
        ----------
        by : "snr" | "source"
            Against the signal-to-noise ratio; or over the sources, from above and
            from the left, at the highest ratio.
        axes : matplotlib.axes.Axes | array of matplotlib.axes.Axes | None
            One; or two rows with a column per reference. By default a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        from ..viz import _charts

        errors = {self._titled(k): 100 * each[0] for k, each in self._errors.items()}
        if by == "source":
            maps = {title: each[self.snr.argmax()] for title, each in errors.items()}
            return _charts.source_maps(maps, self.positions, "Error (%)", axes, show)
        if by != "snr":
            raise ValueError(f"by must be 'snr' or 'source', not {by!r}.")
        ticks = [f"{snr:g}" if np.isfinite(snr) else "no noise" for snr in self.snr]
        lines = {
            title: (np.array(ticks), each.mean(axis=1))
            for title, each in errors.items()
        }
        x_label = "Signal power over noise power"
        return _charts.curves(
            {"Error (%)": lines}, list(lines), x_label, axes, show, True
        )

    def _titled(self, label: str) -> str:
        return label + " (best case)" * (label in self.best_case)

    def __repr__(self) -> str:
        import pandas as pd

        means = {
            self._titled(k): each[0].mean(axis=1) for k, each in self._errors.items()
        }
        table = pd.DataFrame(means, [f"SNR {snr:g}" for snr in self.snr]).T
        return (
            f"<CapEvaluation | mean error over {len(self.positions)} sources>\n"
            + table.to_string(float_format="{:.1%}".format)
        )


def evaluate_cap(
    info: mne.Info,
    references: References | None = None,
    *,
    head: Head = "template",
    trans: Trans = None,
    src: Sources = None,
    snr: Any = (1, 3, 10, 30, 100, np.inf),
    montage: Montage = "auto",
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
    montage : str | mne.channels.DigMontage
        Where the electrodes are, as in :func:`mne_rest.set_rest_reference`.

    Returns
    -------
    evaluation : CapEvaluation
        The errors.
    """
    snr = np.ravel(snr).astype(float)
    if not (snr.size and (snr > 0).all()):
        raise ValueError("snr must hold positive ratios of power.")
    cap, model = Cap(info_of(info), montage), make_head_model(head, trans, src)
    if references is None:
        sphere = {"rest, sphere": {"scheme": "rest", "head": "sphere"}}
        references = {"rest": "rest"} | sphere | by_label(default_references([cap]))
    schemes = {
        label: resolve(each, cap, []) for label, each in by_label(references).items()
    }
    names = cap.good(cap.electrodes.names)
    unfit = [
        label
        for label, scheme in schemes.items()
        if scheme.kind in ("median", "laplacian", "bipolar")
        or set(scheme.used) - set(names)
    ]
    if unfit or not schemes:
        raise ValueError(
            "Give linear references among the placed electrodes. For others, such as "
            f"{listed(unfit) or 'the median'}, use compare_references on simulations."
        )

    gain, places = model.layer_gain(cap.electrodes)
    gain, n = gain[cap.electrodes.good], len(names)
    positions, source = np.unique(places, axis=0, return_inverse=True)

    def power(columns: Array) -> Array:
        return np.bincount(source.ravel(), (columns**2).sum(axis=0))

    errors, ratio, true_power = {}, 1 / snr[:, None], power(gain)
    for label, scheme in schemes.items():
        rows = rows_of(scheme.inputs, names)
        matrix = scheme.matrix[np.ix_(rows, rows)]
        bias = power(matrix @ gain - gain) / true_power
        own = (bias + ratio * np.sum((matrix - np.eye(n)) ** 2) / n) / (1 + ratio)
        errors[label] = np.sqrt([own, bias + ratio * np.sum(matrix**2) / n])
    best_case = [
        k for k, s in schemes.items() if s.rest and s.rest.head == head_name(head)
    ]
    sensitivity = np.sqrt(true_power / (n * np.bincount(source.ravel())))
    return CapEvaluation(errors, snr, positions, sensitivity, best_case)
