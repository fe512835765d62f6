import mne
import pytest

from mne_rest.cli._main import main

from helpers import make_coupled_raw


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder with a_raw.fif; give status, output, errors."""
    monkeypatch.chdir(tmp_path)
    for home in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(home, str(tmp_path))
    raw = make_coupled_raw(seconds=25).crop(1)
    raw.set_annotations(mne.Annotations([2], [1], ["blink"])).save("a_raw.fif")

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        return status, printed.out, printed.err.splitlines()

    return run


@pytest.fixture
def no_page(monkeypatch):
    """Skip drawing the report, for tests that read only what is printed."""
    monkeypatch.setattr("mne_rest.cli._report.write_page", lambda *_: None)
