"""Write and read REST's weights as JSON, and write them as a FieldTrip montage."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ..._checks import check_names
from ..._typing import Array, FileName
from ..._version import __version__
from ...io._atomic import write_atomically
from .._estimator import check_reg, compute_noise_power
from ._model import ReferenceElectrodes, SensorModel
from ._solution import RestSolution

_FORMAT = "mne_rest.RestReference"
_FORMAT_VERSION = 2


def write_fieldtrip_montage(
    fname: FileName, matrix: Array, names: list[str], overwrite: bool
) -> None:
    """Write a square matrix over channels as the struct of ``ft_apply_montage``."""
    from scipy.io import savemat

    if Path(fname).suffix != ".mat":
        raise ValueError(
            f"The file's name must end in .mat, unlike {Path(fname).name}."
        )
    labels = np.array(names, object)[:, None]  # a cell array, as a column
    with write_atomically(fname, overwrite) as path:
        savemat(
            path, {"montage": {"tra": matrix, "labelold": labels, "labelnew": labels}}
        )


def write_reference_json(
    solution: RestSolution, fname: FileName, overwrite: bool
) -> None:
    """Write all that is needed to apply a reference, and to solve it again."""
    kernel = solution.model.kernel
    reg = solution.model.reg
    content = {
        "format": _FORMAT,
        "format_version": 1,
        "mne_rest_version": __version__,
        "head": solution.head,
        "reg": reg,
        "prior": solution.prior,
        "ch_names": solution.model.channels,
        "weights": solution.weights.tolist(),
        "kernel": kernel.tolist(),
        "positions": {name: xyz.tolist() for name, xyz in solution.positions.items()},
        "other_channels": solution.other_channels,
    }
    if solution.excluded:
        content["excluded"] = list(solution.excluded)
        content["considered"] = list(solution.considered)
    if (recorded := solution.model.recording_ref) is not None:
        # Only these weights need format 2: older releases would apply them to any data.
        content["format_version"] = 2
        content["electrodes"] = solution.model.names
        content["recording_ref"] = asdict(recorded)
        content["noise"] = solution.model.noise.tolist()
    elif solution.model.noise.any():
        # Folded in, so that a reader which knows only kernel and reg solves alike.
        noise = solution.model.noise + compute_noise_power(kernel, reg)
        content["kernel"] = (kernel + np.diag(noise)).tolist()
        content["reg"] = 0.0
        content["folded"] = {"reg": reg, "noise": noise.tolist()}
    with write_atomically(fname, overwrite) as path:
        path.write_text(json.dumps(content) + "\n", encoding="utf-8")


def read_reference_json(fname: FileName) -> RestSolution:
    """Return the weights that a file holds."""
    stored = Path(fname).expanduser().read_bytes()
    try:
        content = json.loads(stored)
        if content["format"] != _FORMAT:
            raise ValueError(f"its format is {content['format']!r}")
        if content["format_version"] <= _FORMAT_VERSION:
            return _parse_reference(content)
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{fname} is not a whole RestReference file ({cause}). Write it again "
            "with RestReference.save."
        ) from error
    raise ValueError(
        f"{fname} has format version {content['format_version']}, and this release "
        f"reads up to {_FORMAT_VERSION}. Upgrade mne_rest."
    )


def _parse_reference(content: dict) -> RestSolution:
    """Validate a file's fields, and return the weights with their model."""
    names = check_names(content["ch_names"])
    weights, kernel = (np.array(content[key], float) for key in ("weights", "kernel"))
    recorded = None
    channels = names
    if content["format_version"] > 1:
        names = check_names(content["electrodes"])
        recorded = _parse_recording_ref(content["recording_ref"], names)
    if weights.shape != (len(channels),) or kernel.shape != (len(names),) * 2:
        raise ValueError("its weights or kernel do not match its channels")
    if not ((recorded or abs(weights.sum() - 1) < 1e-6) and np.isfinite(kernel).all()):
        raise ValueError("its weights do not sum to one, or its kernel is not finite")
    head = str(content["head"])
    reg = check_reg(content["reg"], head)
    prior = str(content.get("prior", "uniform"))
    noise = np.zeros(len(names))
    if folded := content.get("folded"):
        noise = np.array(folded["noise"], float).reshape(len(names))
        if not np.isfinite(noise).all():
            raise ValueError("its noise is not finite")
        kernel = kernel - np.diag(noise)
        reg = check_reg(folded["reg"], head)
        noise = np.maximum(noise - compute_noise_power(kernel, reg), 0)
    stored = dict(content.get("positions", {}))
    positions = {name: np.array(xyz, float).reshape(3) for name, xyz in stored.items()}
    others = [str(name) for name in content.get("other_channels", [])]
    if recorded:
        noise = np.array(content["noise"], float).reshape(len(names))
    model = SensorModel(names, kernel, reg, noise, recorded)
    if recorded and not (
        model.channels == channels
        and np.allclose(model.compute_weights(), weights, 0, 1e-4)
    ):
        raise ValueError("its weights do not follow from its kernel and recording_ref")
    excluded = tuple(str(name) for name in content.get("excluded", []))
    considered = tuple(str(name) for name in content.get("considered", []))
    if considered and not set(channels) <= set(considered):
        raise ValueError("it has weights for channels that were not considered")
    return RestSolution(
        model, weights, head, prior, positions, others, None, excluded, considered
    )


def _parse_recording_ref(stored: dict, names: list[str]) -> ReferenceElectrodes:
    """Validate a file's ``recording_ref``, whose electrodes must be among the names."""
    electrodes = check_names(stored["electrodes"])
    unrecorded = check_names(stored["unrecorded"])
    difference = stored["difference"]
    is_valid = unrecorded and set(unrecorded) <= set(electrodes) <= set(names)
    if not is_valid or (difference and not len(electrodes) == len(unrecorded) == 2):
        raise ValueError("its recording_ref does not match its electrodes")
    return ReferenceElectrodes(tuple(electrodes), tuple(unrecorded), difference)
