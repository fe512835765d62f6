"""Count how often each kind of p is below 0.05 where there is nothing to find.

A design draws two conditions and their options. "Scatter" multiplies the first one's
standard deviation, and leaves its expectation as it is.
"""

import warnings
from functools import cache, partial

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from mne_rest import compare_cohort, compare_contrast, compute_study
from mne_rest.measures._graphs import GRAPH_MEASURES

from .common import format_markdown
from .studies import read_eegmat, read_n400
from helpers import TEN_TWENTY, get_shared_path

TRIAL_CHANNELS = "FPz F3 Fz F4 FC5 FC6 T7 C3 C4 Cz T8 P7 P3 Pz P4 P8 O1 O2 Oz"
INFO = mne.create_info(TEN_TWENTY, 64.0, "eeg")
AS_RECORDED = {"references": ["recorded"], "baseline": "recorded"}
COLUMNS = ["Overall", "Single", "Means", "Graphs", "Power", "Interaction", "Warned"]


@cache
def read_epochs(name):
    """Return 2 s epochs of a resting recording, or the trials of EEGLAB's sample."""
    if name == "trials":
        path = get_shared_path("recordings/eeglab_data_epochs_ica.set")
        return mne.read_epochs_eeglab(path).pick(TRIAL_CHANNELS.split()).crop(-1, 0.99)
    raw = mne.io.read_raw(get_shared_path(f"recordings/{name}.edf"), preload=True)
    raw.pick(raw.ch_names[:19]).resample(125)
    return mne.make_fixed_length_epochs(raw, 2.0, preload=True)


@cache
def read_resting_epochs():
    every = [mne.make_fixed_length_epochs(x, 1.0, True) for x in read_eegmat("rest")]
    return [epochs for epochs in every if len(epochs) >= 75]


def add_lagged_source(epochs, rng, amplitude=2.2e-6):
    """Add alpha activity that reaches the electrodes with different phases."""
    sine, cosine = np.random.default_rng(0).normal(size=(2, len(epochs.ch_names), 1))
    data = epochs.get_data(copy=False)
    for frequency in (9, 10.5, 12):
        start = rng.uniform(0, 2 * np.pi, (len(epochs), 1, 1))
        phase = 2 * np.pi * frequency * epochs.times + start
        data += amplitude * (sine * np.sin(phase) + cosine * np.cos(phase))


def log_variance(x):
    return np.log(x.var(axis=1))


def variance(x):
    return x.var(axis=1)


def first_half(x):
    return x[:, : x.shape[1] // 2].mean(axis=1)


def draw_real_erps(people, scatter, rng):
    """Deal people into two groups, or swap the two conditions of each at random."""
    waves = np.array(
        [[x.get_data(TEN_TWENTY) for x in each] for each in read_n400()[:2]]
    )
    waves = waves[:, rng.permutation(26), :, 76:102]  # from 0.4 to 0.6 s
    if len(people) == 1:
        a, b = np.where(rng.random((26, 1, 1)) < 0.5, waves, waves[::-1])[
            :, : people[0]
        ]
    else:
        a, b, _ = np.split(waves[1] - waves[1].mean(axis=0), np.cumsum(people))
    groups = [[mne.EvokedArray(x, INFO) for x in each] for each in (scatter * a, b)]
    return groups, {"paired": len(people) == 1}


def draw_noise_erps(people, scatter, skewed, rng):
    """Draw white noise, which if skewed is exponential."""
    groups = []
    for n, size in zip((people[0], people[-1]), (scatter, 1), strict=True):
        shape = (n, 19, 24)
        x = rng.exponential(size=shape) - 1 if skewed else rng.normal(size=shape)
        groups.append([mne.EvokedArray(1e-6 * size * each, INFO) for each in x])
    return groups, {"paired": len(people) == 1}


def draw_real_people(method, people, lengths, rng, decibels=0):
    """Deal resting people and their epochs, and give A gains of so many decibels."""
    everyone = read_resting_epochs()
    order = rng.permutation(len(everyone))
    chosen = [order[: people[0]]] * 2
    if len(people) == 2:
        chosen[1] = order[people[0] : sum(people)]
    drawn = {i: rng.permutation(len(everyone[i])) for i in order}
    parts = [slice(lengths[0]), slice(-lengths[1], None)]
    a, b = (
        [everyone[i][np.sort(drawn[i][part])] for i in group]
        for group, part in zip(chosen, parts, strict=True)
    )
    for epochs in a:
        epochs.get_data(copy=False)[:] *= 10 ** (rng.normal(0, decibels) / 20)
    return (a, b), {"method": method, "bands": (20, 25), "paired": len(people) == 1}


def make_coupled_epochs(correlations, rng):
    """Return an epoch for each correlation, which all pairs of channels then have."""
    r = np.reshape(correlations, (-1, 1, 1))
    own, common = (rng.normal(0, 1e-5, (len(r), n, 64)) for n in (19, 1))
    return mne.EpochsArray(np.sqrt(1 - r) * own + np.sqrt(r) * common, INFO)


def draw_coupled_people(people, scatter, rng):
    """Draw people whose coherence scatters evenly around one half."""
    groups = [
        [make_coupled_epochs([r] * 10, rng) for r in 0.5 + rng.uniform(-w, w, n)]
        for n, w in zip(people, (0.08 * scatter, 0.08), strict=True)
    ]
    return groups, {"method": "coh", "bands": (10, 25), "paired": False, **AS_RECORDED}


def draw_coupled_trials(counts, scatter, rng):
    """Draw one person's trials, whose correlation scatters evenly around one half."""
    widths = (0.08 * scatter, 0.08)
    groups = [
        make_coupled_epochs(0.5 + rng.uniform(-w, w, n), rng)
        for n, w in zip(counts, widths, strict=True)
    ]
    return groups, {"method": "coh", "bands": (10, 25), **AS_RECORDED}


def draw_real_trials(method, counts, rng, scatter=1, paired=False):
    """Deal the epochs of one of three recordings, or for ERPs the trials of one."""
    names = ["rest-19ch", "rest-30ch", "trials"]
    epochs = read_epochs("trials" if method is None else rng.choice(names)).copy()
    if scatter != 1:
        epochs.subtract_evoked()
    a, b, _ = np.split(rng.permutation(len(epochs)), np.cumsum(counts))
    a, b = (epochs[each if paired else np.sort(each)] for each in (a, b))
    a.get_data(copy=False)[:] *= scatter
    return (a, b), {"method": method, "paired": paired}


def draw_uneven_power(counts, rng):
    """Draw trials of equal mean power, which in A is exponentially distributed."""
    a, b = (rng.normal(0, 1e-5, (n, 19, 64)) for n in counts)
    a *= np.sqrt(rng.exponential(size=(len(a), 19, 1)))
    return [mne.EpochsArray(each, INFO) for each in (a, b)], {"method": "power"}


def draw_consecutive(rng):
    """Draw two consecutive minutes, between which the EEG may really change."""
    epochs = read_epochs(rng.choice(["rest-19ch", "rest-30ch"]))
    first = rng.integers(len(epochs) - 59)
    return (epochs[first : first + 30], epochs[first + 30 : first + 60]), {
        "method": "wpli"
    }


def draw_planted(rng):
    epochs = read_epochs("rest-19ch")
    a, b = (epochs[np.sort(each)] for each in np.split(rng.permutation(90)[:60], 2))
    add_lagged_source(a, rng)
    return (a, b), {"method": "wpli"}


def draw_cohort(method, rng):
    """Draw noise of any size and length, for which Fz and Pz are equal references."""
    sizes = rng.lognormal(np.log(1e-5), 0.5, 10)
    lengths = rng.integers(4, 30, 10)
    people = [
        mne.EpochsArray(rng.normal(0, size, (n, 19, 64)), INFO)
        for size, n in zip(sizes, lengths, strict=True)
    ]
    options = {"references": ["Pz"], "baseline": "Fz", "bands": (10, 25)}
    return [people], {"method": method, **options}


def draw_visits(method, lengths, rng, n_people=16, bands=(20, 25), decibels=0):
    """Deal each resting person's epochs into visits, and give the last random gains."""
    everyone = read_resting_epochs()
    visits = {f"v{i}": {} for i in range(len(lengths))}
    for person in rng.permutation(len(everyone))[:n_people]:
        parts = np.split(rng.permutation(len(everyone[person])), np.cumsum(lengths))
        for own, part in zip(visits.values(), parts, strict=False):
            own[person] = epochs = everyone[person][np.sort(part)]
        # The first third of the people scatter three times as much.
        size = decibels * (3 if len(own) <= n_people / 3 else 1)
        epochs.get_data(copy=False)[:] *= 10 ** (rng.normal(0, size) / 20)
    return compute_study(visits, ["average"], method=method, bands=bands)


def draw_weights(method, rng, **options):
    study = draw_visits(method, (40, 20, 12), rng, **options)
    return partial(study.contrast, {"v0": 1, "v1": 1, "v2": -2})


def draw_changes(method, rng, **options):
    study = draw_visits(method, (45, 15), rng, 18, **options)
    groups = {"a": study.subjects[:6], "b": study.subjects[6:]}
    return partial(study.contrast, "v1", "v0", groups=groups)


def draw_bands(method, rng):
    bands = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 25)}
    study = draw_visits(method, (45, 15), rng, 12, bands)
    return partial(study.contrast, "v1", "v0")


@cache
def measure_resting_people(method):
    """Measure 24 people, whose recordings are from 15 to 72 s long."""
    people = [x[: 15 + 7 * i % 58] for i, x in enumerate(read_resting_epochs()[:24])]
    with mne.use_log_level("error"):
        return compute_study(
            {"rest": dict(enumerate(people))}, ["average"], method=method, bands="alpha"
        )


def draw_scores(method, n_people, is_skewed, kind, rng):
    """Give some of those people random scores, which if skewed are log-normal."""
    study = measure_resting_people(method)
    scores = rng.normal(size=n_people)
    scores = np.exp(scores) if is_skewed else scores
    people = rng.permutation(study.subjects)[:n_people]
    return partial(study.correlate, dict(zip(people, scores, strict=True)), method=kind)


# Each of these draws a study, and returns the call that tests it.
STUDIES = {
    "Weights, real wPLI, 40, 20 and 12 s": partial(draw_weights, "wpli"),
    "Weights, real power, 40, 20 and 12 s, gains": partial(
        draw_weights, "power", decibels=2
    ),
    "Changes, real coherence, 6 and 12, 45 and 15 s": partial(draw_changes, "coh"),
    "Changes, real power, 6 and 12, scatter 3": partial(
        draw_changes, "power", decibels=2
    ),
    "Three bands, real coherence, 12 paired, 45 and 15 s": partial(draw_bands, "coh"),
    "Scores, real wPLI, 24, Pearson": partial(
        draw_scores, "wpli", 24, False, "pearson"
    ),
    "Scores, real power, 10, Pearson": partial(
        draw_scores, "power", 10, False, "pearson"
    ),
    "Skewed scores, real wPLI, 16, Spearman": partial(
        draw_scores, "wpli", 16, True, "spearman"
    ),
    "Skewed scores, real wPLI, 16, Pearson": partial(
        draw_scores, "wpli", 16, True, "pearson"
    ),
}
DESIGNS = {
    "Real ERPs, 16 paired": partial(draw_real_erps, (16,), 1),
    "Real ERPs, 18 and 8": partial(draw_real_erps, (18, 8), 1),
    "Real ERPs, 8 and 18, scatter 2": partial(draw_real_erps, (8, 18), 2),
    "Real ERPs, 5 and 21, scatter 3": partial(draw_real_erps, (5, 21), 3),
    "Noise ERPs, 10 and 30, scatter 1.4": partial(
        draw_noise_erps, (10, 30), 1.4, False
    ),
    "Noise ERPs, 6 and 18, scatter 2": partial(draw_noise_erps, (6, 18), 2, False),
    "Skewed ERPs, 10 and 30": partial(draw_noise_erps, (10, 30), 1, True),
    "Real wPLI, 18 and 6, 60 and 15 s": partial(
        draw_real_people, "wpli", (18, 6), (60, 15)
    ),
    "Real wPLI, 6 and 18, 60 and 15 s": partial(
        draw_real_people, "wpli", (6, 18), (60, 15)
    ),
    "Real wPLI, 12 paired, 60 and 15 s": partial(
        draw_real_people, "wpli", (12,), (60, 15)
    ),
    "Real coherence, 18 and 6, 60 and 15 s": partial(
        draw_real_people, "coh", (18, 6), (60, 15)
    ),
    "Noise coherence, 6 and 18, scatter 3": partial(draw_coupled_people, (6, 18), 3),
    "Real power, 12 paired, 60 and 15 s": partial(
        draw_real_people, "power", (12,), (60, 15)
    ),
    "Real power, 6 and 18, 15 and 60 s, gains": partial(
        draw_real_people, "power", (6, 18), (15, 60), decibels=6
    ),
    "Real log variance, 6 and 18, 6 and 20 s, gains": partial(
        draw_real_people, log_variance, (6, 18), (6, 20), decibels=6
    ),
    "Real variance, 6 and 18, 6 and 20 s": partial(
        draw_real_people, variance, (6, 18), (6, 20)
    ),
    "One person, real ERPs, 60 and 15": partial(draw_real_trials, None, (60, 15)),
    "One person, real ERPs, 15 and 60, scatter 2": partial(
        draw_real_trials, None, (15, 60), scatter=2
    ),
    "One person, a real mean, 15 and 60, scatter 2": partial(
        draw_real_trials, first_half, (15, 60), scatter=2
    ),
    "One person, real power, 60 and 15": partial(draw_real_trials, "power", (60, 15)),
    "One person, real coherence, 30 paired": partial(
        draw_real_trials, "coh", (30, 30), paired=True
    ),
    "One person, real wPLI, 60 and 15": partial(draw_real_trials, "wpli", (60, 15)),
    "One person, real imaginary coherency, 60 and 15": partial(
        draw_real_trials, "imcoh", (60, 15)
    ),
    "One person, noise coherence, 15 and 60, scatter 4": partial(
        draw_coupled_trials, (15, 60), 4
    ),
    "One person, real wPLI, consecutive minutes": draw_consecutive,
    "Cohort of 10, noise power": partial(draw_cohort, "power"),
    "Cohort of 10, noise wPLI": partial(draw_cohort, "wpli"),
    "*Real ERPs, 3 and 23, scatter 3*": partial(draw_real_erps, (3, 23), 3),
    "*Skewed ERPs, 10 and 30, scatter 1.5*": partial(
        draw_noise_erps, (10, 30), 1.5, True
    ),
    "*Skewed ERPs, 12 paired, scatter 3*": partial(draw_noise_erps, (12,), 3, True),
    "*One person, skewed power, 15 and 60*": partial(draw_uneven_power, (15, 60)),
    "**Planted: one person, real wPLI, 30 and 30**": draw_planted,
}


def find_least_p(contrast):
    """Return the least p of each kind under the baseline, or NaN if there is none."""
    effects = contrast.to_data_frame("effect")
    main = effects[effects.quantity == effects.quantity[0]]
    own = effects[(effects.reference == contrast.baseline) & (effects.measure == "p")]
    p = {
        "Overall": own[own.quantity == own.quantity.iloc[0]].value.min(),
        "Single": np.nanmin(contrast.p_values[contrast.baseline]),
        "Graphs": own[own.quantity.isin(GRAPH_MEASURES)].value.min(),
        "Power": own[own.quantity == "band_power"].value.min(),
        "Interaction": main[main.measure == "interaction_p"].value.min(),
    }
    if np.isfinite(contrast.global_p):
        rows = contrast.to_data_frame("channel")
        means = (rows.reference == contrast.baseline) & (rows.measure == "amplitude_p")
        p |= {"Overall": contrast.global_p, "Means": rows[means].value.min()}
    return p


def find_p_values(name, seed):
    """Draw a design's data, and return the least p of each kind."""
    rng = np.random.default_rng(seed)
    testing = {"n_permutations": 500, "seed": seed}
    if name in STUDIES:
        return find_least_p(STUDIES[name](rng)(**testing))
    groups, options = DESIGNS[name](rng)
    options = {"references": ["average"]} | testing | options
    if len(groups) > 1:
        return find_least_p(compare_contrast(*groups, **options))
    tests = compare_cohort(*groups, **options).to_data_frame("test")
    first = tests[tests.quantity == tests.quantity[0]]
    return {"Single": first[first.measure == "p"].value.min()}


def run_once(name, seed):
    """Return 1 for each kind of p that is significant, and for a warning about p."""
    with mne.use_log_level("warning"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        p = find_p_values(name, seed)
    found = {kind: float(each < 0.05) for kind, each in p.items() if np.isfinite(each)}
    return found | {"Warned": any(" p says" in str(each.message) for each in caught)}


def count_findings(name, repeats, n_jobs=1):
    """Return the percentage of a design's runs with each kind of finding."""
    runs = Parallel(n_jobs)(delayed(run_once)(name, seed) for seed in range(repeats))
    return 100 * pd.DataFrame(runs, columns=COLUMNS).astype(float).mean()


def tabulate(names, repeats=300, n_jobs=2):
    rows = {}
    for name in names:
        rows[name] = count_findings(name, repeats, n_jobs)
        print(name, rows[name].round(1).tolist(), flush=True)
    table = pd.DataFrame(rows).T.rename_axis("Design").dropna(axis=1, how="all")
    return format_markdown(table, "{:.1f}")


def make_tables():
    return {"nulls": tabulate(DESIGNS), "study-nulls": tabulate(STUDIES)}
