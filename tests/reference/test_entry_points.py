"""Every way to apply REST makes every check, and the method needs no files."""

import re
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pybv
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_rest import (
    compare_references,
    make_rest_reference,
    set_reference,
    set_rest_reference,
)

from helpers import (
    TEN_TWENTY,
    get_cap_names,
    make_coupled_raw,
    make_raw,
    save_and_read,
    take_snapshot,
)

ENTRY_POINTS = {
    "function": lambda raw, **options: set_rest_reference(raw, **options),
    "method": lambda raw, **options: raw.copy().set_rest_reference(**options),
    "scheme": lambda raw, **options: set_reference(raw, "rest", **options),
    "object": lambda raw, **options: make_rest_reference(raw.info, **options).apply(
        raw
    ),
}
LINKED = {"recording_ref": ["M1", "M2"]}


def write_brainvision(folder, scale=1.0):
    data = scale * make_coupled_raw(TEN_TWENTY).get_data()
    pybv.write_brainvision(
        data=data, sfreq=100, ch_names=TEN_TWENTY, fname_base="a", folder_out=folder
    )
    return folder / "a.vhdr"


def read_mixed_references(folder):
    header = write_brainvision(folder)
    text = re.sub(
        r"(?m)^(Ch(\d+)=[^,]+),[^,]*,",
        lambda found: f"{found[1]},A{1 + int(found[2]) % 2},",
        header.read_text("utf-8"),
    )
    header.write_text(text, "utf-8")
    return mne.io.read_raw(header, preload=True)


def read_wrong_unit(folder):
    return mne.io.read_raw(write_brainvision(folder, 1e6), preload=True)


def break_electrode(_):
    raw = make_coupled_raw(TEN_TWENTY)
    raw["T7"] = 50 * make_raw(n_times=raw.n_times, seed=9).get_data("T7")
    return raw


def apply_other_rest(_):
    return make_coupled_raw(TEN_TWENTY).set_rest_reference("sphere")


def flag(_):
    return make_coupled_raw(TEN_TWENTY).set_eeg_reference([])


def set_average(_):
    return make_coupled_raw(TEN_TWENTY).set_eeg_reference()


def add_projector(_):
    raw = make_coupled_raw(TEN_TWENTY)
    return raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1))


WARNINGS = {
    "different references": (read_mixed_references, {}),
    "volts, so the unit": (read_wrong_unit, {}),
    "'T7'": (break_electrode, {}),
    "loses its head model": (apply_other_rest, {}),
    "MNE has re-referenced": (flag, LINKED),
}
ERRORS = {"cannot be restored": (set_average, LINKED), "projector": (add_projector, {})}


@pytest.mark.parametrize("message", WARNINGS)
def test_every_entry_point_gives_every_warning(message, tmp_path):
    make, options = WARNINGS[message]
    raw = make(tmp_path)
    results = []
    for apply in ENTRY_POINTS.values():
        with pytest.warns(RuntimeWarning, match=message):
            results.append(apply(raw, **options).get_data())
    for result in results[1:]:
        assert_allclose(result, results[0], atol=1e-12 * np.ptp(result))


@pytest.mark.filterwarnings("ignore:MNE has re-referenced")
@pytest.mark.parametrize("entry_point", ENTRY_POINTS)
@pytest.mark.parametrize("message", ERRORS)
def test_every_entry_point_refuses_alike(message, entry_point):
    make, options = ERRORS[message]
    raw = make(None)
    before = take_snapshot(raw)
    with pytest.raises(ValueError, match=message):
        ENTRY_POINTS[entry_point](raw, **options)
    assert take_snapshot(raw) == before


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seconds", [0.3, 0.6])
def test_few_samples_confirm_no_rest(seconds):
    raw = make_coupled_raw(get_cap_names("biosemi64"))
    raw.set_rest_reference(prior="robust").set_eeg_reference()
    raw.info["bads"] = ["T7"]
    raw.interpolate_bads(origin=(0, 0, 0.04))
    evoked = mne.make_fixed_length_epochs(raw, seconds, preload=True).average()
    result = compare_references(evoked, ["recorded"], method="power")
    assert (
        np.abs(result.get_data("rest") / result.get_data("recorded") - 1).max() > 0.01
    )


def test_repeating_a_call_keeps_an_unround_reg(tmp_path):
    options = {"reg": 1 / 30, **LINKED}
    once = save_and_read(set_rest_reference(make_raw(), **options), tmp_path)
    assert_array_equal(set_rest_reference(once, **options).get_data(), once.get_data())
    with pytest.raises(ValueError, match="REST"):
        set_rest_reference(once, reg=0.04, **LINKED)


def test_threads_leave_the_warning_filters_and_the_log_level(tmp_path):
    path = tmp_path / "a_raw.fif"
    make_raw().save(path)
    compare_references(path, ["average"])  # Imports may add filters.
    with mne.use_log_level("info"):
        before = list(warnings.filters), mne.utils.logger.level
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(lambda _: compare_references(path, ["average"]), range(24)))
        assert (warnings.filters, mne.utils.logger.level) == before


def test_rest_in_memory_loads_no_code_for_files():
    code = f"""
import sys, mne, mne_rest, numpy
data = numpy.random.default_rng(0).normal(0, 1e-5, (19, 500))
mne.set_log_level("error")
mne.io.RawArray(data, mne.create_info({TEN_TWENTY}, 100.0, "eeg")).set_rest_reference()
print([name for name in sys.modules if name.startswith(("mne_rest.io", "xarray"))])
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr
