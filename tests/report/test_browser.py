"""Each kind of saved report, as Chromium lays it out on a phone and on a laptop."""

import re
from xml.etree import ElementTree

import mne
import pandas as pd
import pytest

from mne_rest import compare_cohort, compare_contrast, compare_references
from mne_rest.cli._main import main

from helpers import make_coupled_raw

pytestmark = [pytest.mark.slowtest, pytest.mark.xdist_group("browser")]

HOSTILE = "<img src=x onerror=document.title='run'>"
LONG = "a_name_without_any_space_that_is_much_wider_than_the_screen_of_a_phone"
KINDS = ["demo", "recording", "cohort", "measure", "erp", "planned"]
# The size on the screen, which shrinks if a phone has to zoom out.
SMALLEST_TEXT = """() => Math.min(...[...document.body.querySelectorAll("*")]
    .filter(e => e.checkVisibility() && [...e.childNodes].some(
        node => node.nodeType == Node.TEXT_NODE && node.data.trim()))
    .map(e => parseFloat(getComputedStyle(e).fontSize) * visualViewport.scale))"""


def make_result(kind):
    raws = [make_coupled_raw(seed=seed) for seed in range(3)]
    if kind == "recording":
        return compare_references(raws[0], {HOSTILE: "average", "Cz": "Cz"})
    if kind == "cohort":
        named = {f"{LONG}_{i}": raw for i, raw in enumerate(raws)}
        return compare_cohort(named, method="power", bands=["alpha", "beta"])
    options = {"names": ("patients", "controls"), "n_permutations": 100}
    if kind == "measure":
        return compare_contrast(*raws[:2], method="power", **options)
    a, b = (mne.make_fixed_length_epochs(raw, 0.5, preload=True) for raw in raws[:2])
    a.apply_function(lambda x: x + 3e-5, "Pz")
    picks = {"parietal": ["P3", "Pz"]} if kind == "planned" else None
    return compare_contrast(a, b, picks=picks, **options)


@pytest.fixture(scope="module")
def folder(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    assert main(["demo", "-o", str(folder / "demo.html")]) == 0
    with mne.use_log_level("error"):
        for kind in KINDS[1:]:
            make_result(kind).save(folder / f"{kind}.html")
    return folder


def open_report(browser, path, width):
    """Return the page, and the list of all that it requests."""
    size = {"width": width, "height": 800}
    page = browser.new_page(viewport=size, is_mobile=width < 500, offline=True)
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    return page, requests


def get_width(page, selector):
    return page.eval_on_selector(selector, "e => e.scrollWidth")


@pytest.mark.parametrize("width", [390, 1280])
@pytest.mark.parametrize("kind", KINDS)
def test_report_fits_the_screen_and_needs_no_network(browser, folder, kind, width):
    path = folder / f"{kind}.html"
    page, requests = open_report(browser, path, width)
    # It names the analysis, and no label ran as a script.
    assert re.fullmatch(
        r"(Imaginary|Band power|ERPs).*: .*the reference\?", page.title()
    )
    assert page.is_visible("nav a") == (width == 1280)
    assert get_width(page, "html") == width
    assert page.locator(".fs-4").bounding_box()["y"] < 300
    # No figure is shrunk so far that its text of 10 points would be under 10 pixels.
    shrunk = page.eval_on_selector_all(
        "img", "all => all.map(e => e.clientWidth / e.naturalWidth)"
    )
    assert min(shrunk) > 0.72
    drawn = page.eval_on_selector_all("img", "all => all.map(e => e.naturalWidth)")
    assert len(drawn) >= 3
    assert min(drawn) > 200

    page.eval_on_selector_all("details", "all => all.forEach(e => e.open = true)")
    page.eval_on_selector_all("input", "all => all.forEach(e => e.checked = true)")
    assert get_width(page, "html") == width
    assert page.eval_on_selector_all(
        ".table-responsive", "all => all.every(e => e.scrollWidth == e.clientWidth)"
    )
    assert 14 <= page.evaluate(SMALLEST_TEXT) <= 16
    assert requests == [path.as_uri()]
    page.close()


def test_a_tap_enlarges_a_figure_and_another_restores_it(browser, folder):
    page, _ = open_report(browser, folder / "recording.html", 390)
    image = page.get_by_alt_text("Matrices")
    widths = []
    for _ in range(3):
        widths.append(image.bounding_box()["width"])
        image.click(position={"x": 50, "y": 50})
    assert widths[0] == widths[2] == 358
    assert widths[1] >= 1.5 * 358
    page.close()


def test_print_has_every_column_and_no_controls(browser, folder):
    page, _ = open_report(browser, folder / "cohort.html", 660)  # A4 within its margins
    page.emulate_media(media="print")
    assert not page.is_visible(".numbers table")
    page.pdf()
    assert page.is_visible(".numbers table")
    assert not page.is_visible("nav")
    assert not page.is_visible("input")
    assert get_width(page, "html") == 660
    page.close()


def test_the_figures_and_the_table_can_be_saved(browser, folder, tmp_path):
    page, _ = open_report(browser, folder / "planned.html", 1280)
    for text in ("Save as SVG", "Save the table as CSV"):
        with page.expect_download() as download:
            page.get_by_text(text).first.click()
        download.value.save_as(tmp_path / download.value.suggested_filename)
    page.close()
    texts = ElementTree.parse(tmp_path / "findings.svg").getroot().itertext()
    names = {each.strip().partition(",")[0] for each in texts}
    assert {"parietal", "REST", "patients − controls (µV)"} <= names
    with mne.use_log_level("error"):
        expected = make_result("planned").findings
    saved = pd.read_csv(tmp_path / "findings.csv", encoding="utf-8-sig")
    pd.testing.assert_frame_equal(saved, expected, check_dtype=False)
