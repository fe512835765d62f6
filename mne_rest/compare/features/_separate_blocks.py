"""Measure a method in separate blocks of one subject's segments, as observations.

A cluster test needs a t for every value in every draw, which a table of such estimates
gives. All blocks are equally long, so that they are biased alike.
"""

from dataclasses import replace

import numpy as np

from ..._typing import Array
from .._subjects import OpenStudy
from ._estimates import PreparedRecording, compute_graph_measures, needs_equal_lengths
from ._evoked import compute_evoked_share
from ._memory import check_memory
from ._reading import describe_channels, summarize_recording
from ._values import Observations, Values
from ._variables import Estimates, MethodFeature, make_variables

_N_BLOCKS = 10  # of the shorter recording, if it is long enough
_SHORTEST = 4  # segments, for an estimate that their number biases


def measure_blocks(study: OpenStudy, recordings: list[PreparedRecording]) -> Values:
    """Return the values of each block of a subject's recordings."""
    first = recordings[0]
    quantity = first.config.method.quantity
    least = _SHORTEST if needs_equal_lengths(quantity) else 1
    if (shorter := min(map(len, recordings))) < 2 * least:
        raise ValueError(
            f"Each condition needs at least {2 * least} segments for this test, and "
            f"one has {shorter}. Use shorter segments, or lists of recordings."
        )
    size = max(least, shorter // _N_BLOCKS)
    counts = [len(each) // size for each in recordings]
    check_memory(first, sum(counts))
    blocks = [
        each.estimate([i * size], size)
        for each, count in zip(recordings, counts, strict=True)
        for i in range(count)
    ]
    channels = describe_channels(study, first.signals, first.schemes, first.config)
    analysis = replace(blocks[0].analysis, ch_names=channels.main)

    def join(parts: list[dict[str, Array]]) -> dict[str, Array]:
        """Return each reference's arrays of all blocks."""
        return {k: np.concatenate([each[k] for each in parts]) for k in parts[0]}

    values = join([each.values for each in blocks])
    graphs = {k: compute_graph_measures(analysis, x) for k, x in values.items()}
    estimates = Estimates(
        values,
        {k: quantity.compute_strength(x) for k, x in values.items()},
        {k: np.stack([*x.values()], axis=-1) for k, x in graphs.items() if x},
        list(graphs[analysis.baseline]),
        join([each.power for each in blocks]),
        samples=join(
            [{k: x[None] for k, x in each.samples.items()} for each in blocks]
        ),
        axes=blocks[0].axes,
    )
    subject = study.subjects[0]
    summaries = [
        summarize_recording(subject, recording, each.signals, each.schemes)._replace(
            evoked_share=compute_evoked_share(each.signals, analysis)
        )
        for recording, each in zip(subject.recordings, recordings, strict=True)
    ]
    observations = Observations(
        "block",
        [f"block {i + 1}" for count in counts for i in range(count)],
        np.repeat(study.conditions, counts).tolist(),
        np.full(len(blocks), size),
    )
    feature = MethodFeature.from_analysis(analysis, is_group=False)
    return Values(
        replace(feature, block_size=size),
        *make_variables(analysis, channels, estimates),
        channels,
        summaries,
        observations,
    )
