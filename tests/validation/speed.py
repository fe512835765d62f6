"""Time and memory, each beside a peer in the same run. It needs Linux and 8 GB."""

import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import repeat

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs

import mne_rest
from mne_rest.head._bem import make_source_layer

from .studies import read_eegmat, read_n400
from helpers import (
    CENTRE,
    IDENTITY,
    TEN_TWENTY,
    make_ellipsoid,
    make_point_sources,
    solve_ellipsoid_bem,
)

APPLY = "from mne_rest.cli._main import main; assert not main(['apply', a, '-o', b])"
AVERAGE = "import mne; mne.io.read_raw(a, preload=True).set_eeg_reference().save(b)"
MAKE_ERPS = """
import mne, numpy as np
names = mne.channels.make_standard_montage("biosemi128").ch_names
info = mne.create_info(names, 1000.0, "eeg").set_montage("biosemi128")
x = np.random.default_rng(0).normal(0, 1e-6, (2, 40, 128, 1000))
a, b = ([mne.EvokedArray(each, info) for each in group] for group in x)
"""
OUR_ERPS = """
import mne_rest
references = ["rest", "average", "A1", "B10+D32"]
mne_rest.compare_contrast(a, b, references, n_permutations=10_000)
"""
MNES_ERPS = "mne.stats.permutation_t_test((x[0] - x[1]).reshape(40, -1), 1000)"
BANDS = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
STUDY = """
import mne_rest
people = dict.fromkeys(range(n_people), path)
study = mne_rest.compute_study(
    {"pre": people, "post": people}, ["average", "Cz"], method="coh", bands=bands,
    verbose="error",
)
study.contrast("post", "pre", verbose="error")
"""
PEAK = "print([x for x in open('/proc/self/status') if 'VmHWM' in x][0].split()[1])"


def make_noise(montage, seconds, sfreq=500.0):
    names = mne.channels.make_standard_montage(montage).ch_names
    info = mne.create_info(names, sfreq, "eeg").set_montage(montage)
    shape = (len(names), round(seconds * sfreq))
    return mne.io.RawArray(np.random.default_rng(0).normal(0, 1e-5, shape), info)


def make_rest_jobs(montage, sfreq):
    """REST in place. MNE is given the forward model of its tutorial ready made."""
    raw = make_noise(montage, 300, sfreq)
    sphere = mne.make_sphere_model("auto", "auto", raw.info)
    src = mne.setup_volume_source_space(sphere=sphere, exclude=30.0, pos=15.0)
    forward = mne.make_forward_solution(raw.info, None, src, sphere)
    return (
        raw.set_rest_reference,
        partial(raw.set_eeg_reference, "REST", forward=forward),
    )


def make_diagnosis_jobs(minutes=10):
    """The search for one broken electrode, with the auto prior's weights."""
    raw = make_noise("biosemi64", 60 * minutes).apply_function(lambda x: 20 * x, "T7")
    return (
        partial(mne_rest.make_rest_reference, raw, prior="auto", verbose="error"),
        partial(mne.preprocessing.find_bad_channels_lof, raw),
    )


def solve_bem():
    """Return a BEM of MNE's usual size."""
    shells = [(4, 1, 0.3, 2562), (3, 0.93, 0.006, 2562), (1, 0.87, 0.3, 2562)]
    return solve_ellipsoid_bem([0.09, 0.1, 0.095], shells)


def make_bem_jobs(bem, sources):
    info = make_noise("biosemi64", 1).info
    src = make_point_sources(sources)
    return (
        partial(mne_rest.make_rest_reference, info, bem, trans=IDENTITY, src=src),
        partial(mne.make_forward_solution, info, IDENTITY, src, bem),
    )


def make_connectivity_jobs(**options):
    epochs = mne.make_fixed_length_epochs(make_noise("biosemi64", 300), 2.0, True)
    return tuple(
        partial(function, epochs, fmin=8, fmax=13, **options)
        for function in (mne_rest.spectral_connectivity, spectral_connectivity_epochs)
    )


def loop_over_references(epochs, rest, references, **options):
    copies = [epochs.copy().set_eeg_reference(each) for each in references]
    with np.errstate(invalid="ignore"):
        return [
            spectral_connectivity_epochs(each, **options).get_data("dense")
            for each in (rest.apply(epochs), *copies)
        ]


def make_comparison_jobs(**options):
    raw = make_noise("biosemi128", 300, 250.0)
    epochs = mne.make_fixed_length_epochs(raw, 2.0, True)
    rest = mne_rest.make_rest_reference(raw.info)
    others, options = (
        ["average", ["B10", "D32"], ["A1"]],
        {"fmin": 3, "fmax": 40, **options},
    )
    return (
        lambda: repr(mne_rest.compare_references(epochs, ["rest", *others], **options)),
        partial(loop_over_references, epochs, rest, others, **options),
    )


def contrast_by_hand(a, b):
    rest = mne_rest.make_rest_reference(a[0].info)
    others = ["average", [name for name in a[0].ch_names if "Cz" in name]]
    options = {"method": "coh", "fmin": 8, "fmax": 13, "faverage": True}
    every = (mne.make_fixed_length_epochs(raw, 2.0, True) for raw in a + b)
    values = np.nan_to_num(
        [loop_over_references(x, rest, others, **options) for x in every]
    )
    for first, second in zip(*np.split(values.swapaxes(0, 1), 2, axis=1), strict=True):
        mne.stats.permutation_t_test((first - second)[:, first[0] > 0], 1000)


def make_study_jobs():
    a, b = read_eegmat("task"), read_eegmat("rest")
    return partial(mne_rest.compare_contrast, a, b, method="coh"), partial(
        contrast_by_hand, a, b
    )


def make_cluster_jobs():
    """Four references and three interactions. MNE is given the differences."""
    a, b = read_n400()[:2]
    rest = mne_rest.make_rest_reference(a[0].info)
    x = np.array(
        [p.get_data(tmin=0) - q.get_data(tmin=0) for p, q in zip(a, b, strict=True)]
    )
    info = a[0].info.copy().set_montage(rest.get_montage())
    adjacency = mne.channels.find_ch_adjacency(info, "eeg")[0]
    signals = [rest.weights @ x, x.mean(axis=1)] + [
        x[:, np.isin(info.ch_names, names)].mean(axis=1)
        for names in (["TP9", "TP10"], ["Cz"])
    ]

    def run_mne():
        for signal in signals:
            mne.stats.spatio_temporal_cluster_1samp_test(
                (x - signal[:, None]).swapaxes(1, 2), None, 1000, adjacency=adjacency
            )
        for signal in signals[1:]:
            mne.stats.permutation_cluster_1samp_test(signal - signals[0], None, 1000)

    return (
        lambda: mne_rest.compare_contrast(a, b, correction="cluster").verdict,
        run_mne,
    )


def measure_erp_contrast():
    """Return the peak memory of a process that tests 40 pairs, ours and MNE's."""
    peaks = []
    for code in (OUR_ERPS, MNES_ERPS):
        script = f"{MAKE_ERPS}\n{code}\n{PEAK}"
        printed = subprocess.check_output([sys.executable, "-c", script])
        peaks.append(int(printed.split()[-1]) / 1000)
    return peaks


def make_visits():
    """Return 8 people's two recordings of two minutes, all of other noise."""
    info = make_noise("biosemi64", 1, 250.0).info
    data = np.random.default_rng(0).normal(0, 1e-5, (2, 8, 64, 30_000))
    return {
        visit: {i: mne.io.RawArray(x, info) for i, x in enumerate(own)}
        for visit, own in zip(("pre", "post"), data, strict=True)
    }


def make_band_jobs(method):
    """A study with its test, beside one call for each recording and reference."""
    visits = make_visits()
    raws = [raw for own in visits.values() for raw in own.values()]
    rest = mne_rest.make_rest_reference(raws[0].info)
    fmin, fmax = zip(*BANDS.values(), strict=True)
    options = {"method": method, "fmin": fmin, "fmax": fmax, "faverage": True}

    def run_study():
        study = mne_rest.compute_study(
            visits, ["average", "Cz"], method=method, bands=BANDS
        )
        return study.contrast("post", "pre").verdict

    def run_loop():
        for raw in raws:
            epochs = mne.make_fixed_length_epochs(raw, 2.0, True)
            loop_over_references(epochs, rest, ["average", ["Cz"]], **options)

    return run_study, run_loop


def make_further_contrast_jobs():
    measure = partial(
        mne_rest.compute_study,
        make_visits(),
        ["average", "Cz"],
        method="coh",
        bands=BANDS,
    )
    study = measure()
    return lambda: study.contrast("post", "pre").verdict, measure


def measure_study(n_people):
    """Return the peak memory of a study from files, and of loading those with MNE."""
    with TemporaryDirectory() as folder:
        path = str(Path(folder, "a_raw.fif"))
        make_noise("biosemi64", 120, 250.0).save(path)
        peaks = []
        load = "x = [mne.io.read_raw(path, preload=True) for _ in range(2 * n_people)]"
        for code in (STUDY, f"import mne; {load}"):
            given = f"path, n_people, bands = {(path, n_people, BANDS)!r}"
            script = f"{given}\n{code}\n{PEAK}"
            printed = subprocess.check_output([sys.executable, "-c", script])
            peaks.append(int(printed.split()[-1]) / 1000)
    return peaks


def make_chunk_jobs():
    names = mne.channels.make_standard_montage("biosemi64").ch_names
    rest = mne_rest.make_rest_reference(mne.create_info(names, 500.0, "eeg"))
    x, w = np.random.default_rng(0).standard_normal((64, 32)), rest.weights
    return (
        lambda: [rest.apply_array(x, names).shape for _ in range(10_000)],
        lambda: [(x - w @ x).shape for _ in range(10_000)],
    )


def measure_extra_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure_commands(minutes):
    """Return the peak memory of a process that converts a file, ours and MNE's."""
    with TemporaryDirectory() as folder:
        first, source = (Path(folder) / f"{name}_raw.fif" for name in "ab")
        make_noise("biosemi128", 600, 250.0).save(first)
        parts = [mne.io.read_raw(first) for _ in range(minutes // 10)]
        mne.concatenate_raws(parts).save(source)
        peaks = []
        for code in (APPLY, AVERAGE):
            target = source.with_name(f"{len(peaks)}_raw.fif")
            script = f"a, b = {str(source)!r}, {str(target)!r}\n{code}\n{PEAK}"
            printed = subprocess.check_output([sys.executable, "-c", script])
            peaks.append(int(printed.split()[-1]) / 1000)
    return peaks


def measure_sleep_edf(minutes):
    """Return the peak memory of converting an EDF of several rates, ours and MNE's."""
    import edfio

    rng = np.random.default_rng(0)
    rates = dict.fromkeys(TEN_TWENTY[:12], 200) | {"ECG": 1000, "EMG": 250, "SpO2": 1}
    signals = [
        edfio.EdfSignal(
            rng.normal(0, 30, 60 * minutes * rate),
            rate,
            label=name,
            physical_dimension="uV",
        )
        for name, rate in rates.items()
    ]
    with TemporaryDirectory() as folder:
        source = Path(folder, "sleep.edf")
        edfio.Edf(signals).write(source)
        peaks = []
        for code in (APPLY, "import mne; mne.io.read_raw(a, preload=True)"):
            paths = str(source), str(source.with_name("b.edf"))
            script = f"a, b = {paths!r}\n{code}\n{PEAK}"
            printed = subprocess.check_output([sys.executable, "-c", script])
            peaks.append(int(printed.split()[-1]) / 1000)
    return peaks


def format_rows(unit, digits, rows):
    lines = [
        f"| Job | Peer | mne_rest ({unit}) | Peer ({unit}) | Ratio |",
        "| --- | --- | ---: | ---: | ---: |",
    ]
    for job, peer, (ours, theirs) in rows:
        figures = f"{ours:.{digits}f} | {theirs:.{digits}f} | {theirs / ours:.1f}"
        lines.append(f"| {job} | {peer} | {figures} |")
    return "\n".join(lines)


def make_tables():
    bem = solve_bem()
    layer = make_source_layer(bem)
    dense = make_ellipsoid(np.array([0.06, 0.07, 0.065]), 8196, CENTRE).vertices
    rest = (
        "REST, 256 channels at 1000 Hz",
        "MNE's REST",
        partial(make_rest_jobs, "GSN-HydroCel-256", 1000.0),
    )
    cortex = (
        "REST from a BEM, 8196 sources",
        "MNE's forward solution",
        partial(make_bem_jobs, bem, dense),
    )
    diagnoses = [
        (
            f"Finding faulty electrodes, {minutes} minutes",
            "MNE's LOF",
            partial(make_diagnosis_jobs, minutes),
        )
        for minutes in (10, 60)
    ]
    timed = [
        ("REST", "MNE's REST", partial(make_rest_jobs, "biosemi64", 500.0)),
        rest,
        *diagnoses,
        (
            f"REST from a BEM, {len(layer)} sources",
            cortex[1],
            partial(make_bem_jobs, bem, layer),
        ),
        cortex,
        ("10,000 chunks of 32 samples", "`x - w @ x`", make_chunk_jobs),
        (
            "Imaginary coherency, multitaper",
            "mne-connectivity",
            partial(make_connectivity_jobs, method="imcoh"),
        ),
        (
            "wPLI, Fourier",
            "mne-connectivity",
            partial(make_connectivity_jobs, method="wpli", mode="fourier"),
        ),
        (
            "Four references, imaginary coherency, multitaper",
            "A loop",
            partial(make_comparison_jobs, method="imcoh"),
        ),
        (
            "Four references, wPLI, Fourier",
            "A loop",
            partial(make_comparison_jobs, method="wpli", mode="fourier"),
        ),
        ("A contrast of 36 people", "A loop", make_study_jobs),
        ("A study in three bands, coherence", "A loop", partial(make_band_jobs, "coh")),
        ("A study in three bands, wPLI", "A loop", partial(make_band_jobs, "wpli")),
        ("A further contrast of it", "Measuring it", make_further_contrast_jobs),
        ("A cluster test of 26 people", "MNE's cluster tests", make_cluster_jobs),
    ]
    times = [
        (job, peer, [min(repeat(each, number=1, repeat=3)) for each in make()])
        for job, peer, make in timed
    ]
    memory = [
        (job, peer, [measure_extra_megabytes(each) for each in make()])
        for job, peer, make in (rest, *diagnoses, cortex)
    ] + [
        (f"`mne-rest apply`, {n} minutes", "MNE's average", measure_commands(n))
        for n in (10, 100)
    ]
    memory += [
        (
            f"A sleep EDF to EDF, {n} minutes",
            "Loading it with MNE",
            measure_sleep_edf(n),
        )
        for n in (48, 480)
    ]
    memory += [
        (f"A study of {n} people", "Loading it with MNE", measure_study(n))
        for n in (10, 100)
    ]
    peer = "MNE's test, one reference, 1000 permutations"
    memory.append(
        ("ERPs of 40 pairs, 10,000 permutations", peer, measure_erp_contrast())
    )
    return {"speed": format_rows("s", 2, times), "memory": format_rows("MB", 0, memory)}
