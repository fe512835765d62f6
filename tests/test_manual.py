"""The manual and the examples can be read in a clone, with or without their data."""

import re
import runpy
from types import SimpleNamespace

import mne
import pytest

from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_that_are_in_the_repository(page):
    text = re.sub(r"(?s)```(python|sh).*?```", "", page.read_text("utf-8"))
    targets = re.findall(r"(?:\]\(|\{figure\} )([^)#\s]+)", text)
    built = ("gallery/", "generated/")
    local = [each for each in targets if not each.startswith("http")]
    assert [
        each
        for each in local
        if each.startswith(built) or not (page.parent / each).is_file()
    ] == []


def test_examples_have_no_markup_that_a_notebook_would_show_raw():
    scripts = sorted(ROOT.glob("docs/examples/*/*.py"))
    assert len(scripts) > 10
    for script in scripts:
        assert not re.findall(r":\w+:`|\.\. \w+::", script.read_text("utf-8")), script


@pytest.mark.parametrize(
    ("setting", "n_requests", "why"),
    [("", 5, "the download failed (ConnectionError)"), ("0", 0, "DOWNLOAD=0")],
)
def test_site_fetches_data_or_says_why_not(
    setting, n_requests, why, monkeypatch, tmp_path
):
    requests = []

    def fetch_misc(download, update_path):
        if download:
            raise ConnectionError
        return tmp_path

    monkeypatch.setattr(mne.datasets.misc, "data_path", fetch_misc)
    monkeypatch.setattr(
        mne.datasets.eegbci, "load_data", lambda *run, **_: requests.append(run)
    )
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(tmp_path))
    monkeypatch.setenv("MNE_REST_DOWNLOAD", setting)
    extension = runpy.run_path(str(ROOT / "docs/sphinxext/example_data.py"))
    missing = extension["fetch_datasets"]()
    assert len(requests) == n_requests
    assert ("eegbci" in missing) == (n_requests == 0)

    app = SimpleNamespace(config=SimpleNamespace(missing_datasets=missing))
    for name, is_explained in (("plot_1_erpcore", True), ("plot_2_why", False)):
        source = ["Title\n=====\n\nText"]
        extension["explain_missing_output"](app, f"gallery/{name}", source)
        assert (why in source[0]) == is_explained
        assert source[0].startswith("Title\n=====\n\n")
