"""The manual can be read as plain files in a clone."""

import re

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
