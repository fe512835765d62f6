import gc
import re

import mne
import pytest

from mne_rest import compare_references
from mne_rest._global_state import freeze_old_objects

from helpers import make_coupled_raw

HOSTILE = "<img src=x onerror=document.title='run'>"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    raw = make_coupled_raw().rename_channels({"Fp1": "Fp1 <i>"})
    raw.info["bads"] = ["C3"]
    raw.save(folder / "a&b_raw.fif")
    raw = mne.io.read_raw(folder / "a&b_raw.fif")
    comparison = compare_references(raw, {HOSTILE: "average"}, bands={"<u>": "alpha"})
    comparison.save(folder / "report.html")
    return comparison, folder / "report.html"


def test_report_tells_the_results_as_text(saved):
    comparison, path = saved
    page = path.read_text("utf-8")
    error = (
        comparison.to_data_frame().query("measure == 'sampling_error'").value.iloc[0]
    )
    expected = [
        f"sampling error of {error:.0%}",
        "is an estimate too",
        "marked as bad:</b> C3",
        "Yao 2001",
    ]
    places = [page.index(text) for text in expected]
    assert places == sorted(places)
    body = page[page.index("<body") :]
    assert "a&amp;b_raw.fif" in body
    assert not any(text in body for text in (HOSTILE, "Fp1 <i>", "<u>"))
    assert not re.search(r'<(script|link|img)[^>]*(src|href)="http', page)
    with pytest.raises(FileExistsError):
        comparison.save(path)


def test_mne_report_gets_the_same_content(saved):
    comparison, path = saved
    report = mne.Report()
    comparison.add_to_report(report)
    added, page = "".join(report.html), path.read_text("utf-8")
    assert added.count("<img") == page.count("<img") == 11
    texts = re.findall(r"<(?:p|td|li)(?: [^>]*)?>([^<]+)<", page)
    assert len(texts) > 30
    assert [text for text in texts if text not in added] == []


@pytest.mark.parametrize("is_frozen", [False, True])
def test_saving_leaves_the_garbage_collector_as_it_was(is_frozen):
    if is_frozen:
        gc.freeze()
    try:
        with freeze_old_objects():
            assert gc.get_freeze_count() > 0
        assert (gc.get_freeze_count() > 0) == is_frozen
    finally:
        gc.unfreeze()


def test_report_without_positions_omits_the_maps():
    raw = make_coupled_raw().set_montage(None).rename_channels(lambda name: f"x{name}x")
    report = mne.Report()
    compare_references(raw, ["median"], baseline="average").add_to_report(report)
    page = "".join(report.html)
    assert "Matrices" in page
    assert "Head-in-head" not in page
