"""All references of a recording as matrices on one stack of signals.

The stack holds the electrodes minus their mean, then the mean, the median and the
known truth where they are needed. Every reference, even the median, is linear in it,
so one pass over the stack serves them all. Splitting off the mean keeps a large
common signal from costing precision.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._messages import progress
from .._typing import Array, Instance
from ..electrodes._cap import Cap
from ..electrodes._finding import find_one
from ..reference._labelling import by_label, label_of
from ..reference._schemes import Scheme
from ..reference._subtract import rows_of
from ._segments import Segments

TRUTH = "truth"


@dataclass(frozen=True)
class Signals:
    """Segments, and for each reference's label its channels and its matrix."""

    segments: Segments
    electrodes: list[str]
    truth: Segments | None
    with_median: bool
    ch_names: dict[str, list[str]]
    matrices: dict[str, Array]
    positions: Array | None = None

    def places(self, label: str) -> Array | None:
        """Return where a reference's channels are; a bipolar pair is half way."""
        if self.positions is None or self.ch_names[label] == self.electrodes:
            return self.positions
        return (
            np.abs(self.matrices[label][:, : len(self.electrodes)]) @ self.positions / 2
        )

    def blocks(self, title: str) -> Iterator[Array]:
        """Yield the stack, shape (n_segments, n_signals, n_times), a few at a time."""
        for batch in progress(self.segments.batches(), title):
            data = self.segments.read(batch)
            mean = data.mean(axis=1, keepdims=True)
            parts = [data - mean, mean]
            if self.with_median:
                analysed = parts[0][:, : len(self.electrodes)]
                parts.append(np.median(analysed, axis=1, keepdims=True))
            if self.truth is not None:
                parts.append(self.truth.read(batch))
            yield np.concatenate(parts, axis=1)

    def under(self, label: str) -> Iterator[Array]:
        """Yield each segment under one reference."""
        for block in self.blocks(label):
            yield from self.matrices[label] @ block

    def within(self, window: Segments) -> "Signals":
        """Restrict to some segments or times."""
        truth = self.truth and replace(
            self.truth, chosen=window.chosen, span=window.span
        )
        return replace(self, segments=window, truth=truth)


def channels_needed(electrodes: list[str], schemes: dict[str, Scheme]) -> list[str]:
    """Add to the electrodes any other channels, such as EXG1, that references use."""
    used = [name for scheme in schemes.values() for name in scheme.used]
    return list(dict.fromkeys([*electrodes, *used]))


def stack(
    segments: Segments,
    electrodes: list[str],
    schemes: dict[str, Scheme],
    truth: Segments | None = None,
) -> Signals:
    """Express each scheme, and the truth, on the stack."""
    names, n = segments.ch_names, len(segments.ch_names)
    with_median = any(scheme.kind == "median" for scheme in schemes.values())
    width = n + 1 + with_median + (len(electrodes) if truth else 0)
    ch_names, matrices = {}, {}
    for label, scheme in schemes.items():
        inputs = [name for name in scheme.inputs if name in names]
        outputs = scheme.outputs if scheme.kind == "bipolar" else electrodes
        rows, columns = rows_of(scheme.outputs, outputs), rows_of(scheme.inputs, inputs)
        matrix = np.zeros((len(outputs), width))
        matrix[:, rows_of(names, inputs)] = scheme.matrix[np.ix_(rows, columns)]
        if scheme.kind == "median":
            matrix[:, n + 1] = -1
        else:
            matrix[:, n] = matrix.sum(axis=1)
        ch_names[label], matrices[label] = outputs, matrix
    if truth:
        ch_names[TRUTH] = electrodes
        matrices[TRUTH] = np.eye(width)[-len(electrodes) :]
    return Signals(segments, electrodes, truth, with_median, ch_names, matrices)


def electrodes_of(cap: Cap) -> tuple[list[str], Array | None]:
    """Return the good scalp channels to analyse, and their places if known."""
    try:
        electrodes = cap.electrodes
    except ValueError:  # A scheme that needs positions raises this again.
        cap.announce(cap.with_place)
        return cap.good(cap.with_place), None
    return cap.good(electrodes.names), electrodes.upright[electrodes.good]


def left_out(cap: Cap, analysed: list[str]) -> dict[str, str]:
    """Say why each other channel typed EEG is not analysed."""
    reasons = dict(cap.roles.other)
    for name in cap.scalp:
        if name not in analysed:
            reasons[name] = "unknown place" if cap.good([name]) else "marked as bad"
    return reasons


def label_references(references: Any, baseline: Any) -> tuple[dict[str, Any], str]:
    """Return references by label, the baseline first, and the baseline's label."""
    labelled = by_label(references)
    if isinstance(baseline, Instance):
        if TRUTH in labelled or not labelled:
            raise ValueError(
                f"Give at least one reference, and none labelled {TRUTH!r}."
            )
        return labelled, TRUTH
    label = label_of(baseline)
    if isinstance(baseline, str) and label not in labelled:
        named = {v: k for k, v in reversed(labelled.items()) if isinstance(v, str)}
        found = find_one(label, named)
        label = named[found] if found else find_one(label, labelled) or label
    elif not isinstance(baseline, str):
        same = (k for k, v in labelled.items() if v is baseline or v == baseline)
        label = next(same, "baseline" if label in labelled else label)
    labelled = {label: baseline} | labelled
    if len(labelled) < 2:
        raise ValueError("Give at least one reference besides the baseline.")
    return labelled, label
