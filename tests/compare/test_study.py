"""The loader that cohorts, contrasts and the command share."""

import mne
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from mne_rest import (
    compare_cohort,
    compare_contrast,
    compare_references,
    spectral_connectivity,
)

from helpers import TEN_TWENTY, convert_raw, make_raw

POWER = {"references": ["average"], "method": "power"}


def make_people(n, first=0):
    return [make_raw(seed=first + i) for i in range(n)]


def spoil(raw):
    return raw.copy().set_annotations(mne.Annotations(0, 4, "BAD_all"))


def save_people(folder, names, first):
    for raw, name in zip(make_people(len(names), first), names, strict=True):
        raw.save(folder / f"{name}_raw.fif")
    return [folder / f"{name}_raw.fif" for name in names]


@pytest.mark.parametrize("method", ["power", "coh"])
def test_a_bad_recording_costs_its_pair_and_no_electrodes(method):
    a, b = (dict(zip("pqrstuvw", make_people(8, n), strict=True)) for n in (0, 10))
    options = POWER | {"method": method}
    good = [{k: x[k] for k in "pqstuw"} for x in (a, b)]
    a["r"], b["v"] = spoil(a["r"]).pick(TEN_TWENTY[2:]), "gone.edf"
    with pytest.raises(ValueError, match=r"gone\.edf"):
        compare_contrast(a, b, **options)
    with pytest.warns(RuntimeWarning, match="is skipped") as caught:
        contrast = compare_contrast(a, b, on_error="warn", **options)
    assert len(caught) == 2  # and none says that electrodes were lost
    assert contrast.skipped["r"].startswith("r (A): No segment is left")
    assert list(contrast.skipped) == ["v", "r"]
    meant = compare_contrast(*good, **options)
    assert_frame_equal(
        contrast.to_data_frame("recording"), meant.to_data_frame("recording")
    )


def test_unpaired_erps_lose_only_the_bad_person():
    a, b = ([convert_raw(x, "evoked") for x in make_people(6, n)] for n in (0, 10))
    a[2].data[3, 4] = np.nan
    with pytest.warns(RuntimeWarning, match=r"recording 3 \(A\) is skipped"):
        contrast = compare_contrast(a, b, ["Cz"], paired=False, on_error="warn")
    assert "5 and 6 unpaired" in repr(contrast)
    assert contrast.to_data_frame("recording").subject.nunique() == 11


def test_skipping_all_but_one_names_a_reason():
    a, b = make_people(2), make_people(2, 10)
    with pytest.raises(
        ValueError, match=r"only 1 could be used\. .*No segment is left"
    ):
        compare_contrast([spoil(a[0]), a[1]], b, on_error="warn", **POWER)
    with pytest.raises(ValueError, match="on_error must be"):
        compare_contrast(a, b, on_error="ignore", **POWER)


def test_a_cohort_stops_at_its_first_failure():
    seen = set()

    def spread(data):
        seen.add(data[0, 0])
        return data.std(axis=1)

    people = make_people(6)
    with pytest.raises(ValueError, match=r"^recording 1: No segment"):
        compare_cohort([spoil(people[0]), *people[1:]], method=spread)
    assert not seen


NUMBERS = [1, 2, 3, 5, 10, 11]


@pytest.mark.parametrize(
    ("first", "second", "n_wrong"),
    [
        ([f"S{i:03}R01" for i in NUMBERS], [f"s{i}R02" for i in NUMBERS], 0),
        (
            [f"p{i}_2024{i:02}" for i in NUMBERS],
            [f"p{i}_2025{i + 1:02}" for i in NUMBERS],
            0,
        ),
        ([f"pre{i}" for i in NUMBERS], [f"post{i}" for i in [1, 2, 4, 5, 10, 11]], 1),
        ([f"ill{i}" for i in NUMBERS], [f"well{i + 20}" for i in NUMBERS], 6),
        (
            [f"sub-{i}_a" for i in NUMBERS],
            [f"sub-{i}_b" for i in [2, 1, 3, 5, 10, 11]],
            2,
        ),
        ([f"{x}_pre" for x in "uvwxyz"], [f"{x}_post" for x in "uvwxyq"], 1),
    ],
)
def test_file_names_that_disagree_are_warned_of(first, second, n_wrong, tmp_path):
    a, b = save_people(tmp_path, first, 0), save_people(tmp_path, second, 10)
    if n_wrong:
        with pytest.warns(
            RuntimeWarning, match=f"in {n_wrong} of the 6 .*paired=False.*dicts"
        ):
            compare_contrast(a, b, **POWER)
        compare_contrast(dict(enumerate(a)), dict(enumerate(b)), **POWER)
        return
    subjects = compare_contrast(a, b, **POWER).to_data_frame("recording").subject
    assert subjects.unique().tolist()[0] == f"{a[0].name} / {b[0].name}"
    assert subjects.nunique() == 6


def test_subject_identifiers_that_disagree_are_warned_of():
    a, b = make_people(6), make_people(6, 10)
    for raw in a + b:
        raw.info["subject_info"] = {"his_id": "X"}  # as in anonymised EDF files
    compare_contrast(a, b, **POWER)
    for raw, name in zip(a + b, "uvwxyzuvwxyq", strict=True):
        raw.info["subject_info"] = {"his_id": name}
    with pytest.warns(RuntimeWarning, match=r"1 of the 6 .*'recording 6 \(A\)'"):
        compare_contrast(a, b, **POWER)


@pytest.mark.parametrize(
    ("gain", "words"), [(1e6, "1,000,000 times larger"), (1e-3, "1,000 times smaller")]
)
@pytest.mark.filterwarnings("ignore:.*(skewed|microvolts|in volts)")
def test_a_recording_in_another_unit_is_named(gain, words):
    a, b = make_people(6), make_people(6, 10)
    a[4].apply_function(lambda x: gain * x)
    with pytest.warns(RuntimeWarning, match=rf"'recording 5 \(A\)' are about {words}"):
        compare_contrast(a, b, **POWER)
    with pytest.warns(RuntimeWarning, match=f"'recording 5' are about {words}"):
        compare_cohort(a, **POWER)


@pytest.mark.filterwarnings("ignore:.*(only one can be the reference|skewed)")
def test_a_constant_recording_gets_no_estimate():
    raw = make_raw()
    raw[:] = np.linspace(-0.01, 0.02, 19)[:, None] + 0 * raw.times
    with pytest.raises(ValueError, match="all channels are flat"):
        compare_references(raw, method="coh")
    with pytest.warns(RuntimeWarning, match="and 7 more is flat"):
        con = spectral_connectivity(raw, bands="alpha")
    assert np.isnan(con.get_data("dense")[np.tril_indices(19, -1)]).all()
    a, b = ([convert_raw(x, "evoked") for x in make_people(6, n)] for n in (0, 10))
    b[1] = convert_raw(raw, "evoked")
    with pytest.warns(RuntimeWarning, match=r"'recording 2 \(B\)' are constant"):
        compare_contrast(a, b, ["average"])


def mark_pz(raw):
    raw.info["bads"] = ["Pz"]
    return raw


BIOSEMI = mne.channels.make_standard_montage("biosemi128").ch_names
OUTLIERS = {
    "short": (lambda x: x.crop(0, 0.3), {}, "segments of 0.31 s"),
    "epochs": (lambda x: convert_raw(x, "epochs"), {}, "cut into epochs"),
    "cap": (lambda _: make_raw(BIOSEMI), {}, "shares only 0"),
    "pick": (mark_pz, {"picks": ["Pz", "O1"]}, "'Pz' is bad"),
    "region": (mark_pz, {"picks": {"back": ["Pz"]}}, "'Pz' is bad"),
    "times": (lambda x: x.crop(0.1), {"method": None}, "times differ"),
    "raw": (lambda _: make_raw(), {"method": None}, "not an Evoked"),
}


@pytest.mark.parametrize("name", OUTLIERS)
def test_a_recording_unlike_the_others_is_named_and_changes_nothing(name):
    change, options, reason = OUTLIERS[name]
    options = POWER | options
    a, b = (dict(zip("pqrstuv", make_people(7, n), strict=True)) for n in (0, 10))
    if options["method"] is None:
        a, b = ({k: convert_raw(x[k], "evoked") for k in x} for x in (a, b))
    good = compare_contrast(*({k: x[k] for k in "pqstuv"} for x in (a, b)), **options)
    b["r"] = change(b["r"])
    with pytest.raises(ValueError, match=rf"^r \(B\): .*{reason}"):
        compare_contrast(a, b, **options)
    with pytest.warns(RuntimeWarning, match=f"r is skipped: .*{reason}"):
        ours = compare_contrast(a, b, on_error="warn", **options)
    assert_frame_equal(ours.to_data_frame("channel"), good.to_data_frame("channel"))
