import mne
import pytest
from numpy.testing import assert_allclose

from mne_rest import make_rest_reference
from mne_rest.electrodes._position_files import read_positions

from helpers import STANDARD, get_positions, make_raw

PLACES = {
    "Fp1": (-29.4, 83.9, -7),
    "C3": (-65.4, -11.6, 64.4),
    "Oz": (0.1, -114.9, 14.7),
}
ROWS = "".join(f"{name},{x},{y},{z}\n" for name, (x, y, z) in PLACES.items())
CLEAN = f"name,x,y,z\n{ROWS}"
TABS = CLEAN.replace(",", "\t")


def read(tmp_path, content, name="cap.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_positions(path).get_positions()["ch_pos"]


@pytest.mark.parametrize("name", ["cap.csv", "CAP.TSV", "cap.txt"])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        ROWS,
        f'{CLEAN}"EOG; left, low",n/a,n/a,n/a\n',
        CLEAN.replace(",", " "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ",") + "ECG n/a n/a n/a\n",
        CLEAN.replace("\n", "\r\n\r\n"),
        *(TABS.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-8-sig")),
        TABS + "ECG\tn/a\tn/a\tn/a\nEOG\t\t\t\n",
        f"Cap of 3 May, subject 2\nLabel,X (mm),Y (mm),Z (mm)\n{ROWS}",
        f"electrode,right,front,up\n{ROWS}",
        "#,z,type,y,x,name\n"
        + "".join(f"1,{z},cup,{y},{x},{n}\n" for n, (x, y, z) in PLACES.items()),
        "".join(
            f"{i},{x},{y},{z},{n}\n" for i, (n, (x, y, z)) in enumerate(PLACES.items())
        ),
    ],
)
def test_positions_are_read_in_any_spreadsheet_form(tmp_path, content, name):
    places = read(tmp_path, content, name)
    assert {label: tuple(xyz) for label, xyz in places.items()} == PLACES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (CLEAN.replace("-11.6", "n/a"), "line 3 has 'n/a'"),
        (CLEAN.replace(",14.7", ""), "line 4 has ''"),
        (CLEAN.replace("Oz", "C3"), "line 4 places 'C3' a second time"),
        (CLEAN.replace("Oz", ""), "line 4 has a position but no name"),
        (CLEAN.replace(".", ","), "line 2 has 6 cells"),
        (ROWS.replace(".", ","), "line 1 is not a name and three numbers"),
        (TABS.replace("64.4", "64,4"), r"points and commas \(line 3"),
        (f"name,theta,phi,radius\n{ROWS}", "angles"),
        (CLEAN.replace("Oz", "Öz").encode("cp1252"), "line 4 is not UTF-8"),
        ("x,y,z\n1,2,3\n", "no column of names"),
    ],
)
def test_damaged_positions_are_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"cap.csv.*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("cap.sfp", ROWS.replace(",", "\t")),
        ("cap.txt", "Site Theta Phi\nC3 -46 0\nFz 46 90\n"),
    ],
)
def test_mne_formats_are_read_with_upper_case_extensions(tmp_path, name, content):
    ours = read(tmp_path, content, name.upper())
    (tmp_path / name).write_text(content)
    theirs = mne.channels.read_custom_montage(tmp_path / name).get_positions()["ch_pos"]
    assert_allclose(ours["C3"], theirs["C3"])


def test_a_tables_path_is_a_montage(tmp_path):
    places = get_positions(make_raw(montage=STANDARD)) * [1.05, 0.95, 1]
    named = dict(zip((f"ch{i}" for i in range(19)), places, strict=True))
    rows = [f"{name},{x},{y},{z}" for name, (x, y, z) in named.items()]
    (path := tmp_path / "cap.csv").write_text("\n".join(["name,x,y,z", *rows]))
    info = make_raw(list(named)).info
    expected = make_rest_reference(info, montage=mne.channels.make_dig_montage(named))
    for given in (path, str(path)):
        assert_allclose(
            make_rest_reference(info, montage=given).weights, expected.weights
        )
    with pytest.raises(FileNotFoundError, match=r"other\.csv"):
        make_rest_reference(info, montage=str(tmp_path / "other.csv"))
