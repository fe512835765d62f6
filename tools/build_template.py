"""Rebuild the shipped template head from fsaverage.

    pip install nilearn && python tools/build_template.py

MNE's wheel holds the scalp and inner skull, and nilearn's the cortex, so nothing is
downloaded. It takes about three minutes and 4 GB of memory.
"""

from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF
from nilearn.datasets import load_fsaverage
from scipy.spatial import ConvexHull

from mne_rest._typing import Array
from mne_rest.head._bem import scalp_gain
from mne_rest.head._mesh import Mesh

TARGET = Path(__file__).parents[1] / "mne_rest" / "head" / "data" / "fsaverage.npz"
FSAVERAGE = Path(mne.__file__).parent / "data" / "fsaverage"
ICO4 = 2562  # FreeSurfer lists the vertices of the coarser icosahedra first
SKULL_THICKNESS = 0.006
RANK = 300
ROUNDING = 4e-4  # step of the source factor, relative to the largest component


def to_head(points: Array) -> Array:
    """Move fsaverage's MRI coordinates to its head frame."""
    head_to_mri = mne.read_trans(FSAVERAGE / "fsaverage-trans.fif")
    return mne.transforms.apply_trans(np.linalg.inv(head_to_mri["trans"]), points)


def make_surfaces() -> tuple[Mesh, Mesh, Mesh]:
    """Return the scalp, the outer skull and the inner skull."""
    (head,) = mne.read_bem_surfaces(FSAVERAGE / "fsaverage-head.fif")
    scalp = Mesh(to_head(head["rr"]), head["tris"])

    (brain,) = mne.read_bem_surfaces(FSAVERAGE / "fsaverage-inner_skull-bem.fif")
    vertices = to_head(brain["rr"][:ICO4])
    directions = vertices - vertices.mean(axis=0)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    triangles = ConvexHull(directions).simplices
    clockwise = np.linalg.det(directions[triangles]) < 0
    triangles[clockwise] = triangles[clockwise, ::-1]
    inner = Mesh(vertices, triangles)

    gap = np.linalg.norm(scalp.nearest(vertices) - vertices, axis=1, keepdims=True)
    thickness = np.minimum(SKULL_THICKNESS, gap / 2)
    return scalp, Mesh(vertices + thickness * inner.vertex_normals, triangles), inner


def solve_bem(meshes: tuple[Mesh, Mesh, Mesh]) -> mne.bem.ConductorModel:
    """Solve the three layers, with conductivities in S/m."""
    layers = {
        FIFF.FIFFV_BEM_SURF_ID_HEAD: 0.33,
        FIFF.FIFFV_BEM_SURF_ID_SKULL: 0.0066,
        FIFF.FIFFV_BEM_SURF_ID_BRAIN: 0.33,
    }
    surfaces = [
        {
            "id": surface_id,
            "sigma": sigma,
            "rr": mesh.vertices,
            "tris": mesh.triangles,
            "np": len(mesh.vertices),
            "ntri": len(mesh.triangles),
            "coord_frame": FIFF.FIFFV_COORD_MRI,
        }
        for (surface_id, sigma), mesh in zip(layers.items(), meshes, strict=True)
    ]
    return mne.make_bem_solution(surfaces)


def factorise(gain: Array) -> dict[str, Array]:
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


def main() -> None:
    """Write the template, and print what its compression costs."""
    from mne_rest.head import _template

    meshes = make_surfaces()
    hemispheres = load_fsaverage("fsaverage5")["white_matter"].parts.values()
    cortex = np.vstack([part.coordinates[:ICO4] for part in hemispheres]) / 1000
    gain, sources = scalp_gain(solve_bem(meshes), to_head(cortex))
    np.savez_compressed(
        TARGET,
        scalp_vertices=meshes[0].vertices.astype(np.float32),
        scalp_triangles=meshes[0].triangles.astype(np.int16),
        source_positions=sources.astype(np.float32),
        **factorise(gain),
    )
    _template.TEMPLATE_FILE = TARGET
    stored = _template.scalp_factor() @ _template.source_factor()
    error = np.linalg.norm(stored - gain) / np.linalg.norm(gain)
    print(f"{TARGET.stat().st_size / 1e6:.2f} MB, {error:.2%} from the full gain")


if __name__ == "__main__":
    main()
