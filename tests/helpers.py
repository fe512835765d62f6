"""Small inputs, and the way to the optional shared files."""

import os
import pickle
import warnings
from functools import cache
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.spatial import ConvexHull

from mne_rest.head._mesh import Mesh

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("MNE_REST_SHARED", ROOT.parent / "shared"))
TEN_TWENTY = [
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz"),
    *("C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
]
RIM_CAP = [*TEN_TWENTY, "FT9", "FT10", "P9", "P10"]
RENAMED = "colin27_1005" in mne.channels.get_builtin_montages()
STANDARD = "colin27_1005" if RENAMED else "standard_1005"
EEGBCI = "mne_data/MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R02.edf"
IDENTITY = mne.Transform("head", "mri")
CENTRE = np.array([0.0, 0.0, 0.04])


def get_shared_path(path):
    """Return a file of the shared folder, or skip."""
    if not (SHARED / path).exists():
        pytest.skip("needs the shared recordings and heads (set MNE_REST_SHARED)")
    return SHARED / path


@cache
def _read_cap_names(montage):
    return tuple(mne.channels.make_standard_montage(montage).ch_names)


def get_cap_names(montage):
    return list(_read_cap_names(montage))


@cache
def _make_placed_info(names, montage):
    return mne.create_info(list(names), 100.0, "eeg").set_montage(montage)


def make_raw(names=TEN_TWENTY, montage=None, *, n_times=400, types="eeg", seed=0):
    """White noise at 100 Hz. A montage's name as ``names`` gives that cap."""
    if isinstance(names, str):
        names, montage = get_cap_names(names), names
    data = np.random.default_rng(seed).normal(0, 1e-5, (len(names), n_times))
    if isinstance(montage, str) and types == "eeg":
        return mne.io.RawArray(data, _make_placed_info(tuple(names), montage))
    raw = mne.io.RawArray(data, mne.create_info(list(names), 100.0, types))
    return raw if montage is None else raw.set_montage(montage)


def make_coupled_raw(names=(*TEN_TWENTY, "M1", "M2"), seconds=20, seed=0):
    """Lagged 10 Hz sources, mixed at random, over noise."""
    raw = make_raw(names, STANDARD, n_times=100 * seconds, seed=seed)
    rng = np.random.default_rng(seed)
    drift = np.cumsum(rng.normal(0, 0.1, raw.n_times))
    sources = np.sin(2 * np.pi * 10 * raw.times + drift + np.c_[[0, 1]])
    mixing = np.random.default_rng(0).normal(1e-5, 1e-5, (len(names), 2))
    raw[:] = raw.get_data() + mixing @ sources
    return raw


def record_dipoles(
    against=("AFz",),
    seed=0,
    loose=0.0,
    n_sources=200,
    names=RIM_CAP,
    seconds=20,
    sfreq=100.0,
):
    """Dipoles of white noise in an unbounded medium, with about 10 µV at infinity."""
    rng, n_times = np.random.default_rng(seed), round(seconds * sfreq)
    every = [*names, *(name for name in against if name not in names)]
    places = get_positions(make_raw(every, STANDARD))
    sources = rng.uniform([-0.04, -0.04, 0.03], [0.04, 0.05, 0.08], (n_sources, 3))
    rays = places[:, None] - sources
    gain = (rays * rng.normal(size=sources.shape)).sum(axis=2)
    x = gain / np.linalg.norm(rays, axis=2) ** 3 @ rng.normal(size=(n_sources, n_times))
    x = 1e-5 * x / x.std() + rng.normal(0, 3e-7, x.shape)
    x[-1] += rng.normal(0, loose, n_times)
    x -= x[np.isin(every, against)].mean(axis=0)
    return mne.io.RawArray(x[: len(names)], mne.create_info(list(names), sfreq, "eeg"))


def convert_raw(raw, kind):
    """Turn Raw into "raw", "epochs" or "evoked"."""
    if kind == "raw":
        return raw
    epochs = mne.make_fixed_length_epochs(raw, 1.0, preload=True, proj=False)
    return epochs if kind == "epochs" else epochs.average(picks="all")


def get_positions(inst):
    return np.array([channel["loc"][:3] for channel in inst.info["chs"]])


def set_positions(raw, positions):
    for channel, position in zip(raw.info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    return raw


def take_snapshot(inst):
    """Everything in an instance, for comparing bit for bit."""
    return pickle.dumps(inst.copy())


def read_shared(name, reader=mne.io.read_raw, **options):
    """Read a shared recording, ignoring what MNE's reader says about it."""
    path = get_shared_path(f"recordings/{name}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return reader(path, **options)


def save_and_read(inst, folder):
    if isinstance(inst, mne.io.BaseRaw):
        inst.save(folder / "saved_raw.fif")
        return mne.io.read_raw(folder / "saved_raw.fif")
    if isinstance(inst, mne.BaseEpochs):
        inst.save(folder / "saved-epo.fif")
        return mne.read_epochs(folder / "saved-epo.fif", preload=False)
    inst.save(folder / "saved-ave.fif")
    return mne.read_evokeds(folder / "saved-ave.fif")[0]


def compute_error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def make_ellipsoid(axes, n_vertices, centre=0.0):
    """A mesh over a Fibonacci lattice."""
    z = 1 - (2 * np.arange(n_vertices) + 1) / n_vertices
    turn = np.pi * (3 - np.sqrt(5)) * np.arange(n_vertices)
    ring = np.sqrt(1 - z**2)
    points = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z])
    triangles = ConvexHull(points).simplices
    clockwise = np.linalg.det(points[triangles]) < 0
    triangles[clockwise] = triangles[clockwise, ::-1]
    return Mesh(points * axes + centre, triangles)


@cache
def make_sphere(skull=0.0066):
    return mne.make_sphere_model(
        CENTRE, 0.095, relative_radii=(0.87, 0.92, 1), sigmas=(0.33, skull, 0.33)
    )


def solve_ellipsoid_bem(axes, shells):
    """Each shell is a surface's ID, relative size, conductivity and vertex count."""
    surfaces = []
    for surface_id, size, sigma, n in shells:
        mesh = make_ellipsoid(size * np.array(axes), n, CENTRE)
        surface = {"id": surface_id, "sigma": sigma, "coord_frame": 5, "np": n}
        surfaces.append(
            surface
            | {"ntri": len(mesh.triangles), "rr": mesh.vertices, "tris": mesh.triangles}
        )
    return mne.make_bem_solution(surfaces)


@cache
def make_spherical_bem(layers=3):
    """``sphere_model(0.1)`` as a BEM. A more resistive skull needs a finer mesh."""
    shells = [(4, 1.0, 0.33, 320), (3, 0.92, 0.1, 320), (1, 0.87, 0.33, 320)]
    return solve_ellipsoid_bem(0.095, shells[-layers:])


@cache
def make_lopsided_bem():
    """No two axes are alike, and the surfaces have different numbers of vertices."""
    shells = [(4, 1, 0.3, 260), (3, 0.9, 0.05, 200), (1, 0.8, 0.4, 170)]
    return solve_ellipsoid_bem([0.08, 0.1, 0.09], shells)


def make_point_sources(points):
    normals = np.tile([0.0, 0.0, 1.0], (len(points), 1))
    return mne.setup_volume_source_space(pos={"rr": points, "nn": normals})


def make_sphere_forward(info, n_sources=200):
    """MNE's own forward model, independent of the package's heads."""
    src = make_point_sources(make_ellipsoid(0.072, n_sources, CENTRE).vertices)
    return mne.make_forward_solution(info, None, src, make_sphere())


@cache
def solve_icbm152_bem():
    return mne.make_bem_solution(get_shared_path("accuracy/icbm152-bem.fif"))


def read_shared_cap(head, cap):
    """Return a digitised cap on a shared head, and its gain at infinity."""
    with np.load(get_shared_path(f"accuracy/heads/{head}.npz")) as file:
        names = file[f"{cap}/ch_names"].tolist()
        worn = dict(zip(names, file[f"{cap}/positions"], strict=True))
        montage = mne.channels.make_dig_montage(
            worn, *file["fiducials"], coord_frame="head"
        )
        info = mne.create_info(names, 100.0, "eeg").set_montage(montage)
        return info, file[f"{cap}/gain"].astype(float)


def write_nedf(path, raw):
    """Write a Neuroelectrics file, whose records hold five samples of 24 bits."""
    labels = "".join(
        f"<Channel{i}>{n}</Channel{i}>" for i, n in enumerate(raw.ch_names)
    )
    settings = {
        "TotalNumberOfChannels": len(raw.ch_names),
        "EEGSamplingRate": round(raw.info["sfreq"]),
        "NumberOfRecordsOfEEG": raw.n_times,
        "EEGMontage": labels,
    }
    fields = "".join(f"<{key}>{value}</{key}>" for key, value in settings.items())
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3"
        f"</NumberOfChannelsOfAccelerometer><EEGSettings>{fields}</EEGSettings></nedf>"
    )
    steps = np.round(raw.get_data().T * (2**23 - 1) / 0.4).astype(">i4", order="C")
    samples = steps.view("u1").reshape(*steps.shape, 4)[..., 1:].reshape(len(steps), -1)
    records = np.pad(samples, [(0, 0), (0, 4)]).reshape(len(steps) // 5, -1)
    contents = np.pad(records, [(0, 0), (6, 0)]).tobytes()
    path.write_bytes(header.encode().ljust(10240, b"\0") + contents)
    return path


def get_notes(result):
    """Return the warnings and notes of a result's report, as one text."""
    return " ".join(each.text for each in result._make_report_content().notes)
