"""The built site, whose folder MNE_REST_SITE names, as Chromium lays it out."""

import os
import re
from pathlib import Path

import pytest

pytestmark = [pytest.mark.slowtest, pytest.mark.xdist_group("site")]

# Text beyond the screen's edge. Code, formulas and tables may scroll in their own box.
CUT_OFF = """scrolling => {
    const article = document.querySelector(".bd-article-container");
    const edge = Math.min(innerWidth, article.getBoundingClientRect().right) + 1;
    const walker = document.createTreeWalker(article, NodeFilter.SHOW_TEXT);
    const range = document.createRange(), found = [];
    while (walker.nextNode()) {
        const node = walker.currentNode, parent = node.parentElement;
        if (!node.data.trim() || parent.closest(scrolling)) continue;
        if (!parent.checkVisibility({visibilityProperty: true})) continue;
        range.selectNode(node);
        if (range.getBoundingClientRect().right > edge) found.push(node.data);
    }
    if (document.documentElement.scrollWidth > innerWidth) found.push("the page");
    return found;
}"""
SHORTENED = "pre, .headerlink, .breadcrumb-item"  # The last ends in an ellipsis.
SCROLLING = f"{SHORTENED}, div.math, .pst-scrollable-table-container"


@pytest.fixture(scope="module")
def site():
    if "MNE_REST_SITE" not in os.environ:
        pytest.skip("needs the built site's folder in MNE_REST_SITE")
    return Path(os.environ["MNE_REST_SITE"]).resolve()


@pytest.fixture
def page(browser):
    yield (page := browser.new_page(offline=True))
    page.close()


def test_no_page_runs_off_the_screen(site, page):
    paths = [x for x in sorted(site.rglob("*.html")) if b"bd-article" in x.read_bytes()]
    assert len(paths) > 80
    found = {}
    for path in paths:
        page.goto(path.as_uri())
        for width in (1280, 390):
            page.set_viewport_size({"width": width, "height": 800})
            # The first table that a reader meets must be whole.
            scrolling = SHORTENED if path.stem == "start" else SCROLLING
            if texts := page.evaluate(CUT_OFF, scrolling):
                found[f"{path.name} at {width}"] = texts[:3]
    assert found == {}


def test_a_class_lists_its_members_by_their_own_names(site, page):
    page.goto((site / "generated/mne_rest.ReferenceComparison.html").as_uri())
    entries = page.locator(".page-toc a").all_text_contents()
    assert "plot_graphs()" in [each.strip() for each in entries]


def test_the_module_index_can_be_read_in_the_dark(site, page):
    page.emulate_media(color_scheme="dark")
    page.goto((site / "py-modindex.html").as_uri())
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    colours = page.eval_on_selector_all(
        ".modindextable tr", "all => all.map(e => getComputedStyle(e).backgroundColor)"
    )
    assert len(colours) > 2
    assert max(int(re.search(r"\d+", each)[0]) for each in colours) < 100


def test_a_search_for_ica_finds_the_pipeline_first(site, page):
    page.goto(f"{(site / 'search.html').as_uri()}?q=ICA")
    page.wait_for_selector("ul.search li a")
    assert "pipeline" in page.locator("ul.search li a").first.get_attribute("href")


@pytest.mark.parametrize(
    "name", ["set_rest_reference", "compare_references", "compare_contrast"]
)
def test_the_api_links_to_examples(site, name):
    text = (site / f"generated/mne_rest.{name}.html").read_text("utf-8")
    assert re.search(r'href="\.\./gallery/\w+/plot_', text)
