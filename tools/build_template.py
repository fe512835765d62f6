"""Rebuild the shipped template head from fsaverage.

    pip install nilearn && python tools/build_template.py [cortex] [artefacts]

MNE's wheel holds the scalp and inner skull, and nilearn's the cortex, so nothing is
downloaded. It takes about five minutes and 4 GB of memory.
"""

import sys
from pathlib import Path

import mne
import numpy as np
from nilearn.datasets import load_fsaverage
from plain_bem import Meshes, plain_gain, solve_bem
from scipy.spatial import ConvexHull

from mne_rest._typing import Array
from mne_rest.head import _template
from mne_rest.head._bem import compute_bem_gain
from mne_rest.head._mesh import Mesh

FSAVERAGE = Path(mne.__file__).parent / "data" / "fsaverage"
ICO4 = 2562  # FreeSurfer lists the vertices of the coarser icosahedra first
SKULL_THICKNESS = 0.006
SIGMAS = (0.33, 0.0066, 0.33)  # S/m
RANK = 300
ROUNDING = 4e-4  # step of the source factor, relative to the largest component
EYES = np.array([[-0.033, 0.058, -0.036], [0.033, 0.058, -0.036]])  # MNI
MUSCLE_DEPTH, MUSCLE_CLEARANCE = 0.008, 0.005  # under the scalp, and from the skull
MUSCLE_HEIGHTS = (-0.09, 0.05)  # from the plane of the ears
MUSCLE_RANK, MUSCLE_ROUNDING = 800, 0.06
ARTEFACT_POWER = 0.1  # of each kind, over the cortex's, above the plane of the ears


def transform_to_head(points: Array) -> Array:
    """Move fsaverage's MRI coordinates to its head frame."""
    head_to_mri = mne.read_trans(FSAVERAGE / "fsaverage-trans.fif")
    return mne.transforms.apply_trans(np.linalg.inv(head_to_mri["trans"]), points)


def make_surfaces() -> Meshes:
    """Return the scalp, the outer skull and the inner skull."""
    (head,) = mne.read_bem_surfaces(FSAVERAGE / "fsaverage-head.fif")
    scalp = Mesh(transform_to_head(head["rr"]), head["tris"])

    (brain,) = mne.read_bem_surfaces(FSAVERAGE / "fsaverage-inner_skull-bem.fif")
    vertices = transform_to_head(brain["rr"][:ICO4])
    directions = vertices - vertices.mean(axis=0)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    triangles = ConvexHull(directions).simplices
    clockwise = np.linalg.det(directions[triangles]) < 0
    triangles[clockwise] = triangles[clockwise, ::-1]
    inner = Mesh(vertices, triangles)

    gap = np.linalg.norm(scalp.find_nearest(vertices) - vertices, axis=1, keepdims=True)
    thickness = np.minimum(SKULL_THICKNESS, gap / 2)
    return scalp, Mesh(vertices + thickness * inner.vertex_normals, triangles), inner


def factorise_gain(gain: Array) -> dict[str, Array]:
    """Store the leading singular vectors as integers, finer where they matter more."""
    power, patterns = np.linalg.eigh(gain @ gain.T)
    strength, patterns = np.sqrt(power[::-1][:RANK]), patterns[:, ::-1][:, :RANK]
    sources = patterns.T @ gain / strength[:, None]
    steps = np.minimum(ROUNDING * strength[0] / strength, 1) / np.sqrt(gain.shape[1])
    scalp = patterns * strength
    scalp_steps = np.abs(scalp).max(axis=0) / np.iinfo(np.int16).max
    levels = np.rint(sources / steps[:, None])
    if np.abs(levels).max() > np.iinfo(np.int16).max:
        raise OverflowError("The source factor does not fit 16 bits: raise ROUNDING.")
    return {
        "scalp_factor": np.rint(scalp / scalp_steps).astype(np.int16),
        "scalp_steps": scalp_steps,
        "source_factor": levels.astype(np.int16),
    }


def build_cortex(meshes: Meshes) -> None:
    """Write the cortex's gain, and print what its compression costs."""
    hemispheres = load_fsaverage("fsaverage5")["white_matter"].parts.values()
    cortex = np.vstack([part.coordinates[:ICO4] for part in hemispheres]) / 1000
    gain, sources = compute_bem_gain(
        solve_bem(meshes, SIGMAS), meshes[0].vertices, transform_to_head(cortex)
    )
    np.savez_compressed(
        _template.TEMPLATE_FILE,
        scalp_vertices=meshes[0].vertices.astype(np.float32),
        scalp_triangles=meshes[0].triangles.astype(np.int16),
        source_positions=sources.astype(np.float32),
        **factorise_gain(gain),
    )
    stored = _template.load_scalp_factor() @ _template.load_source_factor()
    print_cost(_template.TEMPLATE_FILE, stored, gain, "gain")


def make_muscle_sources(scalp: Mesh, skull: Mesh) -> Array:
    """Return points under the lower scalp that lie well outside the skull."""
    points = scalp.vertices - MUSCLE_DEPTH * scalp.vertex_normals
    found = skull.interpolate(np.hstack([skull.vertices, skull.vertex_normals]), points)
    offsets, outward = points - found[:, :3], found[:, 3:]
    clear = np.linalg.norm(offsets, axis=1) > MUSCLE_CLEARANCE
    outside = (offsets * outward).sum(axis=1) > 0
    low, high = MUSCLE_HEIGHTS
    return points[clear & outside & (low < points[:, 2]) & (points[:, 2] < high)]


def build_artefacts(meshes: Meshes) -> None:
    """Write the eyes and muscle, each at a share of the cortex's power."""
    sources = np.vstack([transform_to_head(EYES), make_muscle_sources(*meshes[:2])])
    gain = plain_gain(meshes, SIGMAS, sources)
    upper = meshes[0].vertices[:, 2] > 0
    size = np.sqrt(ARTEFACT_POWER) * np.linalg.norm(
        _template.load_scalp_factor()[upper]
    )
    eyes = gain[:, :3] + gain[:, 3:6]  # The eyes move together.
    eyes = eyes * size / np.linalg.norm(eyes[upper])
    muscle = gain[:, 6:] * size / np.linalg.norm(gain[upper, 6:])
    patterns, strength, _ = np.linalg.svd(muscle, full_matrices=False)
    factor = (patterns * strength)[:, :MUSCLE_RANK]
    step = MUSCLE_ROUNDING * factor.std()
    np.savez_compressed(
        _template.ARTEFACT_FILE,
        eyes=eyes.astype(np.float32),
        muscle=np.rint(factor / step).astype(np.int16).T.copy(),
        muscle_step=step,
    )
    n_cortical = _template.load_scalp_factor().shape[1]
    stored = _template.load_scalp_factor(("eyes", "muscle"))[:, n_cortical:]
    full = np.hstack([eyes, muscle])
    print_cost(_template.ARTEFACT_FILE, stored @ stored.T, full @ full.T, "kernel")


def print_cost(file: Path, stored: Array, full: Array, what: str) -> None:
    """Print a file's size, and how far it is from what was computed."""
    error = np.linalg.norm(stored - full) / np.linalg.norm(full)
    size = file.stat().st_size / 1e6
    print(f"{file.name}: {size:.2f} MB, {error:.2%} from the full {what}")


if __name__ == "__main__":
    parts = {"cortex": build_cortex, "artefacts": build_artefacts}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    surfaces = make_surfaces()
    for part in sys.argv[1:] or parts:
        parts[part](surfaces)
