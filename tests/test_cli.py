import re

from mne_rest.cli import main


def test_demo_ranks_the_references(capsys):
    assert main(["demo"]) == 0
    printed = capsys.readouterr().out
    cz, average, sphere, template = map(float, re.findall(r"([\d.]+)%", printed))
    assert cz > average > sphere > template
    assert "best case" in printed
