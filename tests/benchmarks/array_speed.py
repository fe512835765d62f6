"""The cost of one chunk of a stream, against the bare arithmetic in the same run.

python tests/benchmarks/array_speed.py
"""

import json
from timeit import repeat

import mne
import numpy as np

import mne_rest


def measure():
    """Return the results, as text by description."""
    names = mne.channels.make_standard_montage("biosemi64").ch_names
    info = mne.create_info(names, 500.0, "eeg")
    reference = mne_rest.make_rest_reference(info)
    x, w = np.random.default_rng(0).standard_normal((64, 32)), reference.weights
    jobs = [
        lambda: x - w @ x,
        lambda: reference.apply_array(x, names),
        lambda: reference.apply_array(x, info),
    ]
    bare, named, by_info = (min(repeat(job, number=2000)) * 500 for job in jobs)
    return {
        "`apply_array` on 64 × 32 samples, against `x - w @ x`": f"{named:.1f} µs "
        f"({named / bare:.1f}×); given an Info, {by_info:.1f} µs "
        f"({by_info / bare:.1f}×)"
    }


if __name__ == "__main__":
    mne.set_log_level("error")
    print(json.dumps(measure(), indent=2, ensure_ascii=False))
