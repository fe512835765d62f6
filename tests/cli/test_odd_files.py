"""Ordinary files that are misnamed, damaged, or unusual in their units and rates."""

import datetime
import tracemalloc
from pathlib import Path

import edfio
import mne
import numpy as np
import pybv
import pyedflib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import compare_references, read_rest_reference, set_rest_reference
from mne_rest.io._curry import faces_backwards, turn_forwards

from helpers import (
    STANDARD,
    TEN_TWENTY,
    compute_error,
    convert_raw,
    get_positions,
    get_shared_path,
    make_raw,
)

RAW = make_raw(n_times=3000)
MEANT = set_rest_reference(RAW).get_data()


def make_signals(kind=edfio.EdfSignal, raw=RAW):
    rows = zip(raw.ch_names, 1e6 * raw.get_data(), strict=True)
    return [kind(x, 100, label=name, physical_dimension="uV") for name, x in rows]


def make_other(label, rate, unit, seconds=30):
    values = np.random.default_rng(rate).normal(0, 30, seconds * rate)
    return edfio.EdfSignal(values, rate, label=label, physical_dimension=unit)


def read_error(name):
    return compute_error(mne.io.read_raw(name).get_data(TEN_TWENTY), MEANT)


@pytest.mark.parametrize(
    ("own", "named"), [("bdf", "edf"), ("edf", "bdf"), ("bdf", "rec")]
)
def test_edf_and_bdf_go_by_their_first_byte(run, own, named):
    if own == "bdf":
        edfio.Bdf(make_signals(edfio.BdfSignal)).write("x.bdf")
    else:
        edfio.Edf(make_signals()).write("x.edf")
    Path(f"x.{own}").rename(f"x.{named}")
    assert run(f"apply x.{named} -o out --format same")[0] == 0
    assert read_error(f"out/x_rest.{own}") < 1e-3


def test_a_unit_that_is_no_voltage_is_no_eeg(run):
    edfio.Edf([*make_signals(), make_other("X", 100, "mm/s^2")]).write("x.edf")
    assert run("apply x.edf -o y.edf") == (0, "Wrote y.edf\n", [])
    before, after = (edfio.read_edf(f"{k}.edf").get_signal("X") for k in "xy")
    assert_array_equal(before.digital, after.digital)
    with pytest.warns(RuntimeWarning) as caught:
        mne.io.read_raw("x.edf").set_rest_reference()
    assert any("'X' (mm/s^2) is no voltage" in str(each.message) for each in caught)


@pytest.mark.parametrize("options", ["", "--recording-ref FCz"])
def test_other_rates_are_copied_without_being_read(run, options):
    def convert(seconds):
        others = [
            make_other("ECG", 3200, "uV", seconds),
            make_other("SpO2", 1, "%", seconds),
        ]
        eeg = make_signals(raw=make_raw(n_times=100 * seconds))
        edfio.Edf([others[0], *eeg, others[1]]).write("x.edf")
        tracemalloc.start()
        status = run(f"apply x.edf -o y.edf --overwrite {options}")[0]
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert status == 0
        return peak

    assert convert(600) < 0.2 * 21 * 3200 * 600 * 8  # what MNE would load
    convert(30)
    meant = set_rest_reference(RAW, recording_ref="FCz" if options else None)
    with pyedflib.EdfReader("x.edf") as before, pyedflib.EdfReader("y.edf") as after:
        for i in (0, 20):
            assert_array_equal(
                *(x.readSignal(i, digital=True) for x in (before, after))
            )
        labels = after.getSignalLabels()
        written = np.array([after.readSignal(labels.index(n)) for n in meant.ch_names])
    assert compute_error(1e-6 * written, meant.get_data()) < 1e-3


def write_brainvision():
    pybv.write_brainvision(
        data=RAW.get_data(),
        sfreq=100,
        ch_names=TEN_TWENTY,
        fname_base="x",
        folder_out=".",
    )
    return Path("x.vhdr")


def test_brainvision_without_positions_is_eeg(run):
    header = write_brainvision()
    rows = "".join(f"Ch{i + 1}=0,0,0\n" for i in range(19))
    text = header.read_text("utf-8").replace(
        "[Comment]", f"[Coordinates]\n{rows}\n[Comment]"
    )
    header.write_text(text, "utf-8")
    assert run("apply x.vhdr -o y_raw.fif")[::2] == (0, [])
    assert read_error("y_raw.fif") < 1e-3


def test_the_advice_on_short_segments_can_be_followed(run, no_page):
    with write_brainvision().with_suffix(".vmrk").open("a") as file:
        file.writelines(
            f"Mk{i + 1}=New Segment,,{100 * i + 1},1,0\n" for i in range(30)
        )
    status, _, errors = run("report x.vhdr -o r.html")
    assert status == 1
    assert "--duration" in errors[-1]
    status, printed, _ = run("report x.vhdr -o r.html --duration 1")
    assert status == 0
    assert "30 segments of 1 s" in printed


def test_a_warning_that_explains_an_error_is_shown(run, no_page):
    signals = make_signals()
    for each in signals:
        each.physical_dimension = ""
    edfio.Edf(signals).write("x.edf")
    assert "unit in x.edf" in run("report x.edf -o r.html --reject 200")[2][0]


@pytest.mark.parametrize("kind", ["bvct", "xml"])
def test_a_digitisers_file_gives_the_positions(run, kind):
    placed = make_raw(montage=STANDARD, n_times=3000)
    dig = placed.get_montage().get_positions()
    # A digitiser has axes of its own.
    points = np.vstack(
        [*(dig[k] for k in ("nasion", "lpa", "rpa")), get_positions(placed)]
    )[:, [1, 2, 0]]
    names = [f"E{i}" for i in range(1, 20)]
    if kind == "bvct":
        row = "<CapTrakElectrode><Name>{}</Name><X>{}</X><Y>{}</Y><Z>{}</Z>"
        row += "</CapTrakElectrode>"
        rows = [
            row.format(n, *x)
            for n, x in zip(
                ["Nasion", "LPA", "RPA", *names], 1000 * points, strict=True
            )
        ]
        text = f"<a><CapTrakElectrodeList>{''.join(rows)}</CapTrakElectrodeList></a>"
    else:
        row = "<sensor><name>{}</name><number>{}</number><type>{}</type>"
        row += "<x>{}</x><y>{}</y><z>{}</z></sensor>"
        marks = ["Nasion", "Left periauricular point", "Right periauricular point"]
        rows = [
            row.format(n, 2000, 2, *x)
            for n, x in zip(marks, 100 * points[:3], strict=True)
        ]
        rows += [row.format("", i, 0, *x) for i, x in enumerate(100 * points[3:], 1)]
        text = f'<a xmlns="http://www.egi.com/coordinates_mff"><sensorLayout><sensors>{"".join(rows)}</sensors></sensorLayout></a>'
    Path(f"cap.{kind}").write_text(text)
    RAW.copy().rename_channels(dict(zip(TEN_TWENTY, names, strict=True))).save(
        "x_raw.fif"
    )
    assert run(f"apply x_raw.fif -o y_raw.fif --montage cap.{kind}")[0] == 0
    assert (
        compute_error(
            mne.io.read_raw("y_raw.fif").get_data(),
            set_rest_reference(placed).get_data(),
        )
        < 0.03
    )


def test_a_cap_in_currys_axes_is_turned_once(tmp_path):
    true = get_positions(make_raw(montage=STANDARD))
    names = [str(i) for i in range(1, 20)]
    stored = dict(zip(names, true * [-1, -1, 1], strict=True))
    raw = make_raw(names, mne.channels.make_dig_montage(stored, coord_frame="head"))
    rows = "\n".join("{:.3f} {:.3f} {:.3f}".format(*1000 * x) for x in stored.values())
    (tmp_path / "a.cdt.dpa").write_text(
        f"SENSORS START_LIST\n{rows}\nSENSORS END_LIST\n"
    )
    assert faces_backwards(raw.info, tmp_path / "a.cdt")
    turn_forwards(raw)
    assert_allclose(get_positions(raw), true, atol=1e-7)
    assert not faces_backwards(raw.info, tmp_path / "a.cdt")


def test_a_date_that_fif_cannot_hold_has_a_way_out(run):
    late = edfio.Recording(startdate=datetime.date(2050, 1, 2))
    edfio.Edf(make_signals(), recording=late).write("x.edf")
    status, _, (error,) = run("apply x.edf -o out")
    assert status == 1
    assert all(word in error for word in ("x.edf", "2050-01-02", "--format"))
    assert run("apply x.edf -o out --format edf")[0] == 0


@pytest.mark.filterwarnings("ignore:Invalid tag")
@pytest.mark.parametrize(
    "name", ["x_raw.fif", "x_raw.fif.gz", "x-epo.fif", "x-ave.fif"]
)
def test_a_fif_that_is_cut_short_is_called_so(tmp_path, name):
    path = tmp_path / name
    convert_raw(RAW, {"epo": "epochs", "ave": "evoked"}.get(name[2:5], "raw")).save(
        path
    )
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(ValueError, match=f"{name} is cut short"):
        compare_references(path)


def test_deeply_nested_json_is_named(tmp_path):
    (tmp_path / "a.json").write_text("[" * 200_000)
    with pytest.raises(ValueError, match=r"a\.json is not a whole RestReference"):
        read_rest_reference(tmp_path / "a.json")


def test_no_zeros_are_announced_for_a_padded_end(run):
    RAW.copy().set_annotations(mne.Annotations(29.5, 0.5, "BAD_ACQ_SKIP")).save(
        "x_raw.fif", verbose="error"
    )
    assert run("apply x_raw.fif -o y_raw.fif")[::2] == (0, [])
    assert read_error("y_raw.fif") < 1e-6


@pytest.mark.parametrize("form", ["fif", "edf", "brainvision", "eeglab"])
def test_a_second_run_keeps_what_it_would_write_again(run, form):
    RAW.save("b_raw.fif")
    line = f"-o out --format {form} --prior auto"
    assert run(f"apply a_raw.fif {line}")[0] == 0
    status, printed, _ = run(f"apply a_raw.fif b_raw.fif {line}")
    assert (status, printed.splitlines()[-1]) == (0, "1 written, 1 kept, 0 failed.")
    for other in ("--prior eyes", "--reg 0.2", "--head sphere", "--recording-ref FCz"):
        status, _, errors = run(f"apply b_raw.fif {line} {other}")
        assert status == (form != "eeglab")  # whose files state no settings
        assert "--overwrite" in errors[-1]


def test_a_loss_is_announced_only_if_it_happens(run):
    source = get_shared_path("recordings/eeglab_data_epochs_ica.set")
    for form, is_lost in (("same", False), ("fif", True)):
        errors = run(f"apply {source} -o out --format {form}")[2]
        assert any("multiple events" in line for line in errors) == is_lost
