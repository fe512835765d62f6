"""Each example gives its result when it is run as a script, and heeds its warnings."""

import runpy
import warnings

import matplotlib.pyplot as plt
import mne
import pytest

from mne_rest.report._mixin import ReportMixin

from helpers import ROOT, get_shared_path

SCRIPTS = sorted(ROOT.glob("docs/examples/*/plot_*.py"))
# These two are about their warnings.
EXPLAINED = {"broken_electrode_eegbci": "'T9..'", "bipolar": "18 pairs"}


def test_examples_are_numbered_once_each():
    numbers = sorted(int(script.stem.split("_")[1]) for script in SCRIPTS)
    assert numbers == list(range(1, len(SCRIPTS) + 1))
    assert len(numbers) > 10


@pytest.mark.slowtest
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_example_runs_as_a_script(script, monkeypatch, capsys):
    if script.stem.endswith(("eegbci", "erpcore")):
        for dataset in ("EEGBCI", "MISC"):
            folder = get_shared_path("recordings/mne_data")
            monkeypatch.setenv(f"MNE_DATASETS_{dataset}_PATH", str(folder))
    if "statsmodels" in script.read_text("utf-8"):
        pytest.importorskip("statsmodels")
    shown = []

    def show(*_, **__):
        shown.extend(plt.get_fignums())
        plt.close("all")

    monkeypatch.setattr(plt, "show", show)
    plt.close("all")
    with mne.use_log_level("info"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        names = runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert shown
    assert not plt.get_fignums()
    assert len(printed.splitlines()) < 50
    results = [x for x in names.values() if isinstance(x, ReportMixin)]
    words = " ".join(printed.split())
    assert not results or any(x.verdict[:60] in words for x in results)
    explained = EXPLAINED.get(script.stem[8:], "\0")
    assert [x.message for x in caught if explained not in str(x.message)] == []
