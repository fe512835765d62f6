import re

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_rest import (
    compare_references,
    make_lead_field,
    make_rest_reference,
    rest_from_derivations,
    set_reference,
    set_rest_reference,
)
from mne_rest.io._read import open_recording

from helpers import (
    TEN_TWENTY,
    compute_error,
    convert_raw,
    make_coupled_raw,
    make_lopsided_bem,
    make_raw,
    make_sphere_forward,
)


def read_files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_demo_ranks_the_references_and_keeps_an_existing_file(run, tmp_path):
    (tmp_path / "mne-rest-demo.html").write_text("mine")
    status, printed, _ = run("demo")
    cz, average, sphere, template = map(float, re.findall(r"([\d.]+)%", printed)[::2])
    assert status == 0
    assert cz > average > sphere > template
    assert "best case" in printed
    assert (tmp_path / "mne-rest-demo.html").read_text() == "mine"
    page = (tmp_path / "mne-rest-demo-2.html").read_text("utf-8")
    assert all(text in page for text in ("known truth", "are simulated", "best case"))


@pytest.mark.parametrize("suffix", ["fif", "edf", "vhdr", "set"])
def test_apply_writes_what_the_function_gives(run, suffix):
    assert (
        run(f"apply a_raw.fif -o out.{suffix} --head sphere --reg 0.01 --bads c3")[0]
        == 0
    )
    raw = mne.io.read_raw("a_raw.fif")
    raw.info["bads"] = ["C3"]
    expected = set_rest_reference(raw, "sphere", reg=0.01)
    written = mne.io.read_raw(f"out.{suffix}", verbose="error")
    assert compute_error(written.get_data(), expected.get_data()) < 1e-4
    assert written.annotations.onset - written.first_time == pytest.approx([2])


def test_streamed_file_equals_the_one_made_in_memory(run):
    raw = mne.io.read_raw("a_raw.fif", preload=True).set_meas_date(1e9)
    raw["C3", 5:10] = raw["C3", 1500:1510] = np.nan
    raw.set_eeg_reference(projection=True).save("b_raw.fif")
    status, _, errors = run("apply b_raw.fif -o out_raw.fif --recording-ref FCz")
    assert (status, len(errors)) == (0, 1)
    raw.set_rest_reference(recording_ref="FCz", verbose="error").save(
        "expected_raw.fif"
    )
    ours, expected = mne.io.read_raw("out_raw.fif"), mne.io.read_raw("expected_raw.fif")
    np.testing.assert_allclose(ours.get_data(), expected.get_data(), atol=1e-10)
    assert ours.annotations == expected.annotations
    for key in ("chs", "projs", "description", "custom_ref_applied"):
        assert mne.utils.object_diff(ours.info[key], expected.info[key]) == ""


def test_batch_goes_on_after_a_bad_file(run, tmp_path):
    (tmp_path / "broken.edf").write_text("not EEG")
    epochs = convert_raw(make_raw(), "epochs")
    epochs.save("b-epo.fif")
    status, _, errors = run("apply broken.edf a_raw.fif gone.fif b-epo.fif -o out")
    assert status == 1
    assert [line.split(": ")[2] for line in errors if "error:" in line] == [
        "broken.edf",
        "gone.fif",
    ]
    assert set(read_files(tmp_path / "out")) == {"a_rest_raw.fif", "b_rest-epo.fif"}
    written = mne.read_epochs("out/b_rest-epo.fif").get_data()
    assert compute_error(written, epochs.set_rest_reference().get_data()) < 1e-6


def test_forward_and_montage_files_are_used(run, tmp_path):
    raw = mne.io.read_raw("a_raw.fif")
    forward = make_sphere_forward(raw.info)
    mne.write_forward_solution("a-fwd.fif", forward)
    montage = raw.get_montage()
    montage.dig[5]["r"][0] += 0.01
    montage.save("cap-dig.fif")
    montage = mne.channels.read_dig_fif("cap-dig.fif")
    for option, value in {"head": forward, "montage": montage}.items():
        file = "a-fwd.fif" if option == "head" else "cap-dig.fif"
        assert (
            run(f"apply a_raw.fif -o out_raw.fif --overwrite --{option} {file}")[0] == 0
        )
        matrix = make_rest_reference(raw.info, **{option: value}).matrix
        written = mne.io.read_raw("out_raw.fif").get_data()
        assert compute_error(written, matrix @ raw.get_data()) < 1e-5


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("apply a_raw.fif -o a_raw.fif --overwrite", "is an input"),
        ("apply a_raw.fif -o ./x/../a_raw.fif --overwrite", "is an input"),
        ("apply ~/a_raw.fif -o a_raw.fif --overwrite", "is an input"),
        ("apply a_raw.fif -o a_raw-1.fif --overwrite", "is an input"),
        ("apply a_raw.fif -o old.fif", "--overwrite"),
        ("apply a_raw.fif -o old.vhdr", "old.eeg exists"),
        ("apply a_raw.fif -o out.csv", "must end in"),
        ("apply a_raw.fif a_raw.fif -o out.fif", "must be a folder"),
        ("apply a_raw.fif -o out.fif --bads Q7", "not among"),
        ("apply a_raw.fif -o out.fif --reg -1", "noise power"),
        ("apply a_raw.fif -o out.fif --reg much", "a number"),
        ("apply a_raw.fif -o out.fif --head mine", "--head must be"),
        ("apply a_raw.fif -o out.fif --montage mine", "Unknown montage"),
        ("apply a_raw.fif", "required"),
        ("report a_raw.fif -o out.pdf", "must end in .html"),
        ("report a_raw.fif -o old.html", "--overwrite"),
        ("report a_raw.fif -o nowhere/out.html", "does not exist"),
        ("report a_raw.fif -o out.html --bands mu", "A band is"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(run, tmp_path, line, message):
    (tmp_path / "x").mkdir()
    for name in ("old.fif", "old.html", "old.eeg", "a_raw-1.fif"):
        (tmp_path / name).write_text("mine")
    before = read_files(tmp_path)
    status, _, errors = run(line)
    errors = [line for line in errors if "warning:" not in line]
    assert status != 0
    assert len(errors) == 1
    assert message in errors[0]
    assert read_files(tmp_path) == before


def test_interruption_leaves_nothing(run, tmp_path, monkeypatch):
    calls = []

    def interrupt(*_):
        calls.append(None)
        if len(calls) == 3:
            assert any(tmp_path.glob(".mne-rest-*/out.fif"))
            raise KeyboardInterrupt

    monkeypatch.setattr(
        "mne_rest.reference.rest._operator.RestOperator.subtract", interrupt
    )
    assert run("apply a_raw.fif -o out.fif")[0] == 130
    assert [path.name for path in tmp_path.iterdir()] == ["a_raw.fif"]


def test_report_of_several_files_is_a_cohort(run, tmp_path):
    make_coupled_raw(TEN_TWENTY, seed=1).save("b_raw.fif")
    line = "report a_raw.fif gone.edf b_raw.fif -o out.html"
    line += " --bands 8-12 --references T7+T8"
    status, printed, errors = run(line)
    assert status == 1
    assert "19 electrodes, 2 recordings" in printed
    assert len(errors) == 2
    page = (tmp_path / "out.html").read_text("utf-8")
    for text in (
        "reduced to the 19",
        "gone.edf",
        "no test can reach",
        "T7 and T8",
    ):
        assert text in page


def test_bipolar_file_is_converted_to_electrodes(run, no_page):
    pairs = set_reference(mne.io.read_raw("a_raw.fif"), "bipolar")
    pairs.save("pairs_raw.fif")
    assert run("apply pairs_raw.fif -o out_raw.fif --bads fp1-f7")[0] == 0
    pairs.info["bads"] = ["Fp1-F7"]
    expected = rest_from_derivations(pairs, verbose="error")
    written = mne.io.read_raw("out_raw.fif")
    assert written.ch_names == expected.ch_names
    assert compute_error(written.get_data(), expected.get_data()) < 1e-6
    status, printed, _ = run("report pairs_raw.fif -o out.html")
    assert (status, "19 electrodes" in printed) == (0, True)


def test_text_lead_field_is_used_as_the_head(run):
    raw = mne.io.read_raw("a_raw.fif")
    make_lead_field(raw.info, "sphere").save("lead.dat")
    assert run("apply a_raw.fif -o out_raw.fif --head lead.dat")[0] == 0
    expected = set_rest_reference(raw, "sphere").get_data()
    assert compute_error(mne.io.read_raw("out_raw.fif").get_data(), expected) < 1e-6


@pytest.mark.parametrize(
    "output", ["apply -o b_raw.fif", "report -o b.html --method power"]
)
def test_faulty_electrode_warns_until_the_prior_is_robust(run, output, no_page):
    raw = mne.io.read_raw("a_raw.fif", preload=True)
    raw["M1"] = 30 * make_raw(["M1"], n_times=raw.n_times, seed=5).get_data()
    raw.save("broken_raw.fif")
    _, _, (warning,) = run(f"{output} broken_raw.fif")
    assert re.search(
        r"'M1' \(\d+%\). Look .* Mark it as bad .--bads., or use --prior auto", warning
    )
    status, _, errors = run(f"{output} broken_raw.fif --prior robust --overwrite")
    assert (status, errors) == (0, [])
    if "apply" in output:
        expected = raw.set_rest_reference(prior="robust").get_data()
        assert compute_error(mne.io.read_raw("b_raw.fif").get_data(), expected) < 1e-6


def test_guessed_cap_is_said_and_old_names_are_found(run):
    make_raw([f"E{i}" for i in range(1, 66)]).save("net_raw.fif")
    _, _, (warning,) = run("apply net_raw.fif -o b_raw.fif --bads Cz")
    assert "Assuming the cap GSN-HydroCel-65" in warning
    assert mne.io.read_raw("b_raw.fif").info["bads"] == ["E65"]
    run("apply a_raw.fif -o c_raw.fif --bads T3")
    assert mne.io.read_raw("c_raw.fif").info["bads"] == ["T7"]


def test_head_option_also_applies_to_rrest(run, tmp_path):
    run(
        "report a_raw.fif -o out.html --head sphere --references rrest --method "
        "integration"
    )
    assert "rREST (a spherical head, a regularisation of" in (
        tmp_path / "out.html"
    ).read_text("utf-8")


def test_versus_applies_filter_reject_and_picks(run, tmp_path):
    raws = [make_coupled_raw(seed=seed) for seed in range(2)]
    raws[0]["Pz", 700:701] = 5e-3
    for name, raw in zip(("on", "off"), raws, strict=True):
        raw.save(f"{name}.fif", verbose="error")
    options = "--method power --filter 2 30 --reject 500 --picks O1 T3 Pz Fz"
    status, printed, _ = run(f"report on.fif --versus off.fif -o out.html {options}")
    assert status == 0
    assert (
        "on − off, 9 and 10 unpaired segments of one participant, 4 electrodes"
        in printed
    )
    page = (tmp_path / "out.html").read_text("utf-8")
    assert "filtered from 2 to 30 Hz" in page
    assert "no high-pass" not in page


def test_a_missing_file_drops_its_pair(run):
    for name in "bcde":
        make_coupled_raw(seconds=4, seed=ord(name)).save(f"{name}_raw.fif")
    line = "report b_raw.fif gone.fif c_raw.fif --versus d_raw.fif a_raw.fif e_raw.fif"
    status, printed, _ = run(f"{line} -o out.html --method integration --names x y")
    assert status == 1
    assert "x − y, 2 and 2 paired recordings" in printed


@pytest.mark.parametrize("solved", [False, True])
@pytest.mark.slowtest
def test_bem_file_is_used_with_its_transform(run, solved):
    bem = make_lopsided_bem()
    shift = mne.transforms.translation(0.004, -0.003, -0.002)
    trans = mne.Transform("head", "mri", shift)
    trans.save("head-trans.fif")
    if solved:
        mne.write_bem_solution("head-bem.fif", bem)
    else:
        mne.write_bem_surfaces("head-bem.fif", bem["surfs"])
    raw = make_raw("biosemi32")
    raw.save("b_raw.fif")
    line = "apply b_raw.fif -o out_raw.fif --head head-bem.fif"
    assert "needs trans" in run(line)[2][0]
    assert run(f"{line} --trans head-trans.fif")[0] == 0
    written = mne.io.read_raw("out_raw.fif")
    expected = set_rest_reference(raw, bem, trans=trans).get_data()
    assert compute_error(written.get_data(), expected) < 1e-4
    assert "head=own BEM" in written.info["description"]


def test_file_names_are_not_reworded_like_options(run):
    _, _, (error,) = run("apply recording_ref.edf -o out.fif")
    assert "recording_ref.edf does not exist" in error


@pytest.mark.parametrize(
    "arguments",
    [
        "e_raw.fif --recording-ref A1 A2",
        "--recording-ref A1 A2 e_raw.fif",
        "--recording-ref=A1,A2 e_raw.fif",
        "--recording-ref A1+A2 e_raw.fif",
        "--recording-ref auto e_raw.fif",
    ],
)
def test_a_linked_reference_is_given_before_or_after_the_files(run, arguments):
    raw = make_raw([f"{name}-LE" for name in TEN_TWENTY])
    raw.save("e_raw.fif")
    assert run(f"apply {arguments} -o out.fif")[0] == 0
    expected = raw.set_rest_reference(recording_ref=["A1", "A2"]).get_data()
    assert (
        compute_error(mne.io.read_raw("out.fif", verbose="error").get_data(), expected)
        < 1e-6
    )


@pytest.mark.parametrize("suffix", ["fif", "edf", "vhdr", "set"])
def test_an_output_is_not_given_the_linked_weights_again(run, suffix):
    make_raw([f"{name}-LE" for name in TEN_TWENTY], n_times=1000).save("e_raw.fif")
    run(f"apply e_raw.fif -o b_raw.{suffix} --recording-ref auto")
    status, _, errors = run(f"apply b_raw.{suffix} -o c.fif --recording-ref A1 A2")
    assert (status, "re-referenced since" in errors[-1]) == (1, True)
    errors = run(f"apply b_raw.{suffix} -o c.fif --recording-ref auto")[2]
    assert "No reference electrode is used" in errors[0]
    comparison = compare_references(
        open_recording(f"b_raw.{suffix}"), ["recorded"], method="power"
    )
    assert_allclose(comparison.get_data("rest"), comparison.get_data("recorded"))


def test_report_takes_the_recording_reference(run, tmp_path):
    make_coupled_raw(TEN_TWENTY).save("e_raw.fif")
    run("report e_raw.fif -o r.html --method integration --recording-ref M1 M2")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "recorded against M1 and M2" in page
    assert "M1 and M2 (as recorded)" in page


@pytest.mark.parametrize("versus", [False, True])
def test_a_file_that_fails_late_costs_only_itself_or_its_pair(
    run, versus, monkeypatch, no_page
):
    names = [f"{side}{i}_raw.fif" for side in "xy" for i in range(4)]
    for seed, name in enumerate(names):
        onsets = [0] if name == "x2_raw.fif" else []
        make_raw(seed=seed).set_annotations(mne.Annotations(onsets, 4, "BAD")).save(
            name
        )
    opened = []
    monkeypatch.setattr(
        "mne_rest.cli._report.open_recording",
        lambda path: opened.append(path) or mne.io.read_raw(path),
    )
    files = " ".join([*names[:4], *["--versus"] * versus, *names[4:]])
    status, printed, errors = run(f"report {files} --method power -o r.html")
    assert status == 1
    assert ("3 and 3 paired" if versus else "7 recordings") in printed
    assert sum("error" in line and "x2_raw.fif" in line for line in errors) == 1
    assert len(opened) == (8 if versus else 16)
