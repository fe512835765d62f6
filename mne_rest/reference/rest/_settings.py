"""Hold the settings of REST, with one entry for each prior that it can assume."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..._messages import MessageLog, format_names, format_option
from ..._typing import Array, Instance
from ...electrodes._cap import Cap
from ...electrodes._labels import identify_electrode
from ...electrodes._name_matching import find_indices
from ...electrodes._placement import check_electrode_count
from ...head._settings import HeadSettings
from .._estimator import (
    DEFAULT_REG,
    Reg,
    check_reg,
    learn_source_variances,
)
from ..quality._sampling import check_varies, compute_covariance, sample_covariance
from ..quality._sensor_noise import estimate_sensor_noise
from ._diagnosis import EYES_AND_MUSCLE
from ._model import SensorModel

RecordingRef: TypeAlias = str | Sequence[str] | None


@dataclass(frozen=True)
class Prior:
    """A way to get from the head's SensorModel to the one that REST uses.

    Parameters
    ----------
    fit : callable
        It takes the head's SensorModel, the cap, the recordings and the head's
        settings, and returns the SensorModel to use.
    learns_from_data : bool
        Whether ``fit`` reads the recordings. If not, it is given none.
    artefacts : tuple of str
        The sources outside the brain that the template gains: "eyes", "muscle" or
        "weak muscle".
    discounts_faults : bool
        Whether faulty electrodes get less weight. ``fit`` then finds the noise of dead
        inputs in the model already.
    excludes_faults : bool
        Whether faulty electrodes are left out before ``fit``, if there are recordings.
    """

    fit: Callable[[SensorModel, Cap, list[Instance], HeadSettings], SensorModel]
    learns_from_data: bool = False
    artefacts: tuple[str, ...] = ()
    discounts_faults: bool = False
    excludes_faults: bool = False


def find_positions(cap: Cap) -> dict[str, Array]:
    """Return the electrodes' positions on a head of typical size, if they are known."""
    # A ready lead field needs no positions, so faults in them must not stop it.
    with suppress(ValueError), MessageLog(hold=True):
        electrodes = cap.electrodes
        return dict(zip(electrodes.names, electrodes.normalized, strict=True))
    return {}


def _keep_head_model(
    model: SensorModel, cap: Cap, data: list[Instance], head: HeadSettings
) -> SensorModel:
    """Return the head's model as it is, with all sources equally strong."""
    return model


def _learn_source_variances(
    model: SensorModel, cap: Cap, data: list[Instance], head: HeadSettings
) -> SensorModel:
    """Return the model with each source's variance, and ``reg``, learnt from data."""
    lead_field = head.compute_lead_field(cap)
    gain = lead_field.gain[find_indices(lead_field.ch_names, model.names)]
    electrodes, averaging = model.map_electrodes()
    covariance, _ = compute_covariance(data, electrodes)
    variances, reg = learn_source_variances(
        averaging @ gain, covariance, float(model.reg)
    )
    return replace(model, kernel=(gain * variances) @ gain.T, reg=reg)


def _learn_sensor_noise(
    model: SensorModel, cap: Cap, data: list[Instance], head: HeadSettings
) -> SensorModel:
    """Return the model with each electrode's own noise learnt from data."""
    electrodes, averaging = model.map_electrodes()
    kernel = averaging @ model.kernel @ averaging.T
    covariance = sample_covariance(data, electrodes)
    check_varies(covariance)
    noise = averaging @ model.noise
    live = noise == 0
    check_electrode_count(live.sum())
    among = np.ix_(live, live)
    found = estimate_sensor_noise(kernel[among], covariance[among])
    noise[live] = found.excess
    if found.agrees.any():
        # What several neighbours have in common is a source, unless it is the mains.
        quiet = sample_covariance(data, electrodes, mains=False)
        is_mains = (np.diag(quiet) < np.diag(covariance) / 2)[live]
        noise[live] = np.where(found.agrees & ~is_mains, 0, found.excess)
    # The mean of k electrodes has a k-th of the noise of each.
    members = averaging > 0
    return replace(model, noise=(noise * members.sum(axis=1)) @ members)


PRIORS = {
    "uniform": Prior(_keep_head_model),
    "eyes": Prior(_keep_head_model, artefacts=("eyes",)),
    "adaptive": Prior(_learn_source_variances, learns_from_data=True),
    "robust": Prior(
        _learn_sensor_noise,
        learns_from_data=True,
        artefacts=("eyes", "muscle"),
        discounts_faults=True,
    ),
    "auto": Prior(_keep_head_model, artefacts=EYES_AND_MUSCLE, excludes_faults=True),
}


def check_recording_ref(recording_ref: object) -> str | list[str] | None:
    """Return the argument as None, one label, or a list of distinct labels."""
    if recording_ref is None:
        return None
    if isinstance(recording_ref, str):
        if "+" not in recording_ref:
            return recording_ref
        recording_ref = [name.strip() for name in recording_ref.split("+")]
    is_list = isinstance(recording_ref, list | tuple | np.ndarray)
    names = list(np.ravel(np.array(recording_ref, object))) if is_list else []
    if not (names and all(isinstance(name, str) and name for name in names)):
        raise TypeError(
            "recording_ref must be one electrode, like 'FCz', a list of electrodes, "
            f"like ['M1', 'M2'], or 'auto', not {recording_ref!r}."
        )
    if len(set(map(identify_electrode, names))) < len(names):
        raise ValueError(
            f"{format_option('recording_ref')} names an electrode twice: "
            f"{format_names(names)}."
        )
    return [str(name) for name in names]


@dataclass(frozen=True, eq=False)
class RestSettings(HeadSettings):
    """The user's options for REST, which are checked on creation.

    Its fields are also the options of the scheme ``"rest"``.
    """

    reg: Reg = DEFAULT_REG
    prior: str = "uniform"
    recording_ref: RecordingRef = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "reg", check_reg(self.reg, self.head_name))
        object.__setattr__(
            self, "recording_ref", check_recording_ref(self.recording_ref)
        )
        if not isinstance(self.prior, str) or self.prior not in PRIORS:
            raise ValueError(
                f"prior must be one of {format_names(PRIORS)}, not {self.prior!r}."
            )
        if self.prior == "eyes" and self.head_name != "template":
            raise ValueError(
                f"{format_option('prior', 'eyes')} needs the template, since the head "
                f"model {self.head_name!r} has no eyes. Leave one of the two out."
            )
        if self.learns_from_data and self.reg == "toolbox":
            raise ValueError(
                f"The toolbox has no {self.prior} prior. Give reg as a number."
            )

    @property
    def learns_from_data(self) -> bool:
        """Whether the weights depend on the data, and not on the cap alone."""
        return PRIORS[self.prior].learns_from_data

    @property
    def reads_data(self) -> bool:
        """Whether recordings are looked at, if there are any."""
        return self.learns_from_data or PRIORS[self.prior].excludes_faults
