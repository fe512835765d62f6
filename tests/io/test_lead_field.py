import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from mne_rest import LeadField, read_lead_field

NAMES = ["Fz", "C3", "C4"]
GAIN = np.array([[1.5, -2, 0.25, 3e-5], [4, 5.5, -6, 7], [-0.5, 9, 10, 1.25]])
CLEAN = "1.5 4 -0.5\n-2 5.5 9\n0.25 -6 10\n3e-05 7 1.25\n"
COMMAS = CLEAN.replace(".", ",")
FRAME = pd.DataFrame(GAIN.T, columns=NAMES)


def read(tmp_path, content, names=NAMES):
    path = tmp_path / "lead.dat"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_lead_field(path, names).gain


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.replace(" ", separator) for separator in ("\t", ",", ", ", ";", "   ")),
        *(COMMAS.replace(" ", separator) for separator in (";", "\t", " ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", " \n\n", ";\n")),
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16")),
        f"% made in MATLAB\n# 4 3\nLead field of 3 channels\n{CLEAN}",
        CLEAN.replace("-", "−").replace("e", "D"),
        "\n".join(
            ",".join(f'"{c}"' for c in line.split()) for line in COMMAS.splitlines()
        ),
        "\n".join(" ".join(map(str, row)) for row in GAIN),
        FRAME[["C4", "Fz", "C3"]].to_csv(),
        FRAME.T.iloc[::-1].to_csv(sep=";", decimal=","),
        pd.DataFrame(GAIN.T).to_csv(),
        pd.DataFrame(GAIN.T).to_csv(index=False),
    ],
)
def test_lead_field_is_read_in_any_spreadsheet_form(tmp_path, content):
    assert_array_equal(read(tmp_path, content), GAIN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (CLEAN.replace("1.5", "#DIV/0!"), "line 1 has '#DIV/0!'"),
        (CLEAN.replace("0.25", "#N/A"), "line 3 has '#N/A'"),
        (CLEAN[:-6], "line 4 has 2 numbers"),
        (CLEAN.replace("5.5", "NaN"), "line 2 has 'NaN'"),
        (CLEAN.replace("1.5", "NaN"), "NaN"),
        (CLEAN.replace(" 4 ", " NaN "), "line 1 has 'NaN'"),
        (CLEAN.replace(" ", ";").replace("5.5", ""), "line 2 has ''"),
        (CLEAN.replace(" ", ";").replace("10", "1,000"), "points and commas"),
        (COMMAS.replace(" ", ","), "line 2 has 4 numbers"),
        (CLEAN[:-13], "square"),
        ("1.5 2\n3 4\n", "neither matches the 3"),
        (f"Fz C3 Cz\n{CLEAN}", "other channels"),
        (b"MATLAB 5.0 MAT-file\0\0", "-ascii"),
    ],
)
def test_damaged_lead_field_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"lead.dat.*{message}"):
        read(tmp_path, content)


def test_saved_file_is_the_toolbox_format(tmp_path):
    gain = np.random.default_rng(0).normal(size=(3, 5))
    LeadField(NAMES, gain).save(tmp_path / "lead.dat")
    assert_array_equal(np.loadtxt(tmp_path / "lead.dat"), gain.T)
    assert_array_equal(read_lead_field(tmp_path / "lead.dat", NAMES).gain, gain)
