"""The sampling and systematic errors, against simulations whose long run is known."""

import mne
import numpy as np
import pandas as pd

from mne_rest import compare_references, measures

from .common import format_markdown
from helpers import make_raw, make_sphere_forward

METHODS = ("imcoh", "coh", "plv", "wpli", "correlation", "power")


def make_simulator(n_sources=10):
    """Return a function that records so many 2 s segments of one stationary process."""
    info = make_raw("biosemi32").info
    rng = np.random.default_rng(0)
    gain = rng.choice(make_sphere_forward(info)["sol"]["data"], 3 * n_sources, axis=1)
    gain = 1e-5 * gain / gain.std()

    def record(n_segments, seed):
        rng = np.random.default_rng(seed)
        leaders, others = rng.normal(size=(2, n_segments, n_sources, 200))
        sources = np.hstack([leaders, np.roll(leaders, 2, axis=2), others])
        noise = rng.normal(0, 2e-5, (n_segments, 32, 200))
        return mne.EpochsArray(gain @ sources + noise, info)

    return record


def measure_split_half_errors(
    methods=METHODS, lengths=(30, 120), repeats=10, long_run=4000
):
    """The mean estimates, and the mean true values, of REST and of the average."""
    record, found = make_simulator(), {}
    for method in methods:
        known = compare_references(record(long_run, 0), ["average"], method=method)
        for length in lengths:
            rows = []
            for seed in range(1, repeats + 1):
                short = compare_references(
                    record(length, seed), ["average"], method=method
                )
                table = short.to_data_frame().set_index(["reference", "measure"]).value
                ours = short.get_data("rest")
                lasting = known.get_data("average") - known.get_data("rest")
                rows.append(
                    {
                        "Sampling error": table["rest", "sampling_error"],
                        "True": measures.relative_error(known.get_data("rest"), ours),
                        "Systematic error": table["average", "systematic_error"],
                        "True ": measures.relative_error(ours + lasting, ours),
                    }
                )
            found[method, length] = 100 * pd.DataFrame(rows).mean()
    return pd.DataFrame(found).T.rename_axis(["Method", "segments"])


def make_tables():
    return {"sampling": format_markdown(measure_split_half_errors(), "{:.1f}")}
