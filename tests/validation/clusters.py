"""False findings of the cluster test, on the designs of the scorer beside the data."""

import importlib
import sys
import warnings

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from mne_rest import compare_contrast

from .common import format_markdown


def read_designs(folder):
    sys.path.append(str(folder))  # The scorer imports the one beside it.
    return importlib.import_module("score_clusters").CLUSTERS


def count_clusters(folder, name, repeats):
    """Return the percentage of runs with a cluster, and with an interaction."""
    found = []
    for seed in range(repeats):
        with mne.use_log_level("error"), warnings.catch_warnings():
            groups, options = read_designs(folder)[name](np.random.default_rng(seed))
            options = {"references": ["average"], "n_permutations": 200} | options
            result = compare_contrast(
                *groups, correction="cluster", seed=seed, **options
            )
        p = np.nanmin(result.p_values[result.baseline])
        found.append([p, result.findings.interaction_p.min()])
    found = pd.DataFrame(found, columns=["A cluster", "Interaction"])
    return (100 * (found < 0.05).mean()).where(found.notna().any())


def make_tables(folder, repeats=200):
    names = list(read_designs(folder))
    rows = Parallel(-1)(delayed(count_clusters)(folder, x, repeats) for x in names)
    table = pd.DataFrame(rows, names).rename_axis("Design")
    return {"cluster-nulls": format_markdown(table, "{:.1f}")}
