"""Describe each shared parameter once, and fill it into docstrings as MNE does."""

import re
from collections.abc import Callable
from textwrap import indent
from typing import TypeVar

F = TypeVar("F", bound=Callable)

_PARAMETERS = {
    "axes": """\
axes : matplotlib.axes.Axes | None
    The axes to draw in. By default a new figure is made.""",
    "band": """\
band : str | None
    One of the names in ``bands``. By default the first is used.""",
    "copy": """\
copy : bool
    Whether to return a changed copy, and leave ``inst`` as it is.""",
    "fig": """\
fig : matplotlib.figure.Figure
    The figure.""",
    "graph": """\
graph : array, shape (n_nodes, n_nodes)
    The links, as :func:`threshold` returns them.""",
    "head": """\
head : str | mne.bem.ConductorModel | mne.Forward | LeadField
    The head model. ``"template"`` is a three-layer boundary element model (BEM)
    of fsaverage, and ``"sphere"`` is the three spheres of Yao (2001). Your own
    sphere model or three-layer BEM solution is solved with its zero at infinity.
    A Forward or LeadField is matched by channel name and used as given. The zero
    of a Forward made from a BEM is not infinity, so pass the BEM itself instead.
trans : mne.transforms.Transform | path-like | None
    The head-to-MRI transform, which your own BEM needs.
src : mne.SourceSpaces | path-like | None
    Freely oriented sources for your own BEM or sphere model. By default they are
    a layer inside the inner skull.""",
    "montage": """\
montage : str | path-like | mne.channels.DigMontage
    Where the electrodes are. ``"auto"`` takes the positions from the recording,
    or else from its labels. A montage, its file, or the name of one of MNE's
    overrides both. The recording's own labels and positions are never changed.""",
    "overwrite": """\
overwrite : bool
    Whether to replace an existing file.""",
    "prior": """\
prior : "auto" | "uniform" | "eyes" | "robust" | "adaptive"
    What REST assumes about the sources and the noise. Use ``"auto"``. It adds the
    template's eyes and muscle to the brain, and its weights follow from the cap
    alone unless the data show an electrode to be dead or broken. That one is left
    out, with a warning. The default, ``"uniform"``, has sources in the brain only,
    and matches earlier results. See :ref:`priors` for the others.""",
    "recording_ref": """\
recording_ref : str | list of str | None
    What the data were recorded against, which REST then uses as a measurement.
    A list, such as ``["M1", "M2"]``, stands for the mean of those electrodes.
    ``"auto"`` takes one electrode or a linked pair from the labels, the file's
    header or its BIDS sidecar, and logs what it found. Data that show another
    reference are refused.""",
    "analysis_prior": """\
prior : "auto" | "uniform" | "eyes" | "robust" | "adaptive" | None
    The prior of REST, as in :func:`set_rest_reference`. By default, a recording
    that already has REST keeps it, and any other gets the uniform prior.""",
    "reg": """\
reg : float | "toolbox"
    The assumed power of sensor noise over the power of the signal. 0 is classic
    REST, and large values tend to the average reference. ``"toolbox"``, with
    ``head="sphere"``, gives the result of the MATLAB toolbox (Dong 2017).""",
    "correction": """\
correction : "max_t" | "cluster"
    How the single electrodes, links, frequencies and times are corrected for their
    number. The largest t tests each of them. Clusters find effects that are weak but
    widespread, and then decide the outcome.
cluster_threshold : float | None
    The size of t beyond which a value joins a cluster. By default it is the critical
    value of a two-sided test at the level 0.05.
adjacency : scipy.sparse.sparray | array | tuple | None
    Which electrodes or regions are neighbours: a matrix in the order of the result's
    ``ch_names``, or the matrix and names that :func:`mne.channels.find_ch_adjacency`
    returns. By default they follow from the electrodes' positions.""",
    "show": """\
show : bool
    Whether to show the figure.""",
    "verbose": """\
verbose : bool | str | int | None
    The logging level, as in MNE.""",
}


def fill_doc(function: F) -> F:
    """Replace each ``%(name)s`` line of a docstring by that parameter's text."""
    if function.__doc__:
        function.__doc__ = re.sub(
            r"(?m)^( *)%\((\w+)\)s$",
            lambda match: indent(_PARAMETERS[match[2]], match[1]),
            function.__doc__,
        )
    return function
