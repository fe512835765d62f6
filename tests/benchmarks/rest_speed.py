"""Speed and memory of REST against MNE, in one run.

python tests/benchmarks/rest_speed.py      (needs 8 GB of memory)
"""

import json
import subprocess
import sys
import time
import tracemalloc

import mne
import numpy as np

import mne_rest  # noqa: F401 (adds the method)


def make_raw(n_times):
    names = mne.channels.make_standard_montage("GSN-HydroCel-256").ch_names
    info = mne.create_info(names, 1000.0, "eeg").set_montage("GSN-HydroCel-256")
    data = np.random.default_rng(0).standard_normal((256, n_times))
    return mne.io.RawArray(data, info), data


def make_tutorial_forward(raw):
    sphere = mne.make_sphere_model("auto", "auto", raw.info)
    src = mne.setup_volume_source_space(sphere=sphere, exclude=30.0, pos=15.0)
    return mne.make_forward_solution(raw.info, None, src, sphere)


def time_job(job, repeats=5):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def measure_extra_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def time_first_call(name):
    """Time a job in a new process, where nothing is cached."""
    command = [sys.executable, __file__, name]
    return min(float(subprocess.check_output(command)) for _ in range(3))


def measure():
    """Return the results, as text by description."""
    raw, data = make_raw(300_000)
    forward = make_tutorial_forward(raw)
    jobs = {
        "mne_rest": raw.set_rest_reference,
        'prior="robust"': lambda: raw.set_rest_reference(prior="robust"),
        "MNE's REST": lambda: raw.set_eeg_reference("REST", forward=forward),
        "MNE's average": raw.set_eeg_reference,
        "one pass over the array": lambda: np.subtract(data, 1e-9, out=data),
    }
    times = {name: time_job(job) for name, job in jobs.items()}
    results = {
        f"256 × 300,000 samples: {name}": (
            f"{times[name]:.3f} s ({times[name] / times['mne_rest']:.2f}×), "
            f"{measure_extra_bytes(job) / data.nbytes:.1%} extra memory"
        )
        for name, job in jobs.items()
    }
    results["First call, against building the forward of MNE's tutorial"] = (
        f"{time_first_call('rest'):.2f} s against {time_first_call('forward'):.2f} s"
    )
    longer = time_job(make_raw(3_000_000)[0].set_rest_reference, 3)
    results["Ten times the length"] = f"{longer / times['mne_rest']:.1f}× the time"
    return results


if __name__ == "__main__":
    mne.set_log_level("error")
    if sys.argv[1:]:
        job = {
            "rest": mne.io.BaseRaw.set_rest_reference,
            "forward": make_tutorial_forward,
        }
        recording = make_raw(300_000)[0]
        print(time_job(lambda: job[sys.argv[1]](recording), 1))
    else:
        print(json.dumps(measure(), indent=2, ensure_ascii=False))
