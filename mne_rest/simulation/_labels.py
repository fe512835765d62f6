"""Find the template's sources that lie in anatomical labels."""

import re
from collections.abc import Mapping
from typing import Any

import mne
import numpy as np

from .._messages import format_names, warn
from .._typing import Array

# The template has each hemisphere's first vertices, which all fsaverages share.
_PER_HEMISPHERE = 2562
_LABELS = (mne.Label, mne.BiHemiLabel)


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
