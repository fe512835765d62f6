import os
import re
import shutil
import subprocess

import mne
import pytest

from mne_rest import compare_references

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


def test_report_draws_all_figures_in_a_browser(saved, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("needs Chromium")
    probe = """<script>onload = () => { document.body.dataset.drawn =
    [...document.querySelectorAll("figure img")].filter(i => i.naturalWidth).length
    }</script>"""
    page = tmp_path / "probed.html"
    page.write_text(saved[1].read_text("utf-8") + probe, "utf-8")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--disable-sync", f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"),
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    command = [browser, *flags, page.as_uri()]
    dom = subprocess.run(command, capture_output=True, timeout=60).stdout.decode()
    assert 'data-drawn="12"' in dom
    assert "<title>Does the result depend on the reference?</title>" in dom


def test_report_without_positions_omits_the_maps():
    raw = make_coupled_raw().set_montage(None).rename_channels(lambda name: f"x{name}x")
    report = mne.Report()
    compare_references(raw, ["median"], baseline="average").add_to_report(report)
    page = "".join(report.html)
    assert "Matrices" in page
    assert "Head-in-head" not in page
