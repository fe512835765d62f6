"""Solve for REST's weights on a cap, and hold them with the model behind them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import mne
import numpy as np

from ..._messages import MessageLog, format_names, format_option, warn
from ..._typing import Array
from ...electrodes._cap import Cap
from ...electrodes._name_matching import find_indices
from ...electrodes._placement import check_electrode_count
from .._estimator import DEFAULT_REG, compute_model_error, compute_signal_power
from .._info import check_common_reference, copy_with_bads, find_projected_vectors
from .._record import ReferenceDescription
from ..quality._coverage import warn_about_coverage
from ..quality._sampling import check_has_data
from ._diagnosis import Diagnosis, FaultCheck, FaultKind
from ._exclusion import exclude_faults
from ._model import ReferenceElectrodes, SensorModel
from ._settings import PRIORS, RestSettings, find_positions

_DEAD = 1e4  # the noise of a dead input, over the signal's power


class RestoredChannel(NamedTuple):
    """A cap that ends in its reference electrode, and that electrode's position."""

    cap: Cap
    positions: dict[str, Array]


@dataclass(frozen=True)
class RestSolution:
    """The weights of REST, one for each of the model's channels, as a plain value.

    ``positions`` are on a head of typical size. ``other_channels`` are those of the
    recording that are not on the scalp. ``restored`` is a reference electrode that is
    to become a channel when the weights are applied. ``excluded`` are the electrodes
    that were left out for their faults, and ``considered`` are then all the channels
    that would otherwise have had a weight.
    """

    model: SensorModel
    weights: Array
    head: str
    prior: str
    positions: dict[str, Array]
    other_channels: list[str]
    restored: RestoredChannel | None = None
    excluded: tuple[str, ...] = ()
    considered: tuple[str, ...] = ()

    @property
    def electrode_weights(self) -> Array:
        """The weights of the model's electrodes, which sum to one."""
        return self.model.to_electrode_weights(self.weights)

    @property
    def expected_error(self) -> float:
        """The relative error, if the model is right."""
        model = self.model
        return compute_model_error(
            model.kernel, self.electrode_weights, model.reg, model.noise
        )

    @property
    def discounted(self) -> list[str]:
        """The electrodes whose own noise exceeds the signal."""
        is_noisy = self.model.noise > compute_signal_power(self.model.kernel)
        return np.array(self.model.names)[is_noisy].tolist()

    @property
    def handles_faults(self) -> bool:
        """Whether the prior gives faulty electrodes less weight, or none."""
        prior = PRIORS.get(self.prior)
        return prior is not None and (prior.discounts_faults or prior.excludes_faults)

    @property
    def description(self) -> ReferenceDescription:
        """The name and settings of this reference, for logs, records and reports."""
        recorded = self.model.recording_ref
        return ReferenceDescription(
            "REST",
            head=self.head,
            reg=self.model.reg,
            prior=self.prior,
            recording_ref=str(recorded) if recorded else None,
            n_electrodes=len(self.model.names),
            norm=None if recorded else round(float(np.linalg.norm(self.weights)), 4),
            excluded=self.excluded,
        )

    def __str__(self) -> str:
        names = format_names(self.discounted)
        return (
            f"{len(self.model.names)} electrodes, {self.description.settings}, "
            f"error under the model {self.expected_error:.1%}"
            f"{f', discounted: {names}' if names else ''}"
            f"{f', left out: {format_names(self.excluded)}' if self.excluded else ''}"
        )

    def adapt_to(self, cap: Cap) -> "RestSolution":
        """Check a recording, and adapt to its bad channels and applied projectors."""
        info = cap.info
        model = self.model
        present = set(cap.scalp)
        if model.recording_ref and model.recording_ref.difference in info.ch_names:
            present.add(str(model.recording_ref.difference))
        if missing := [name for name in self.model.channels if name not in present]:
            raise ValueError(
                f"The recording has no scalp EEG channel {format_names(missing)}. Make "
                "the reference for the channels that it has."
            )
        check_common_reference(info)
        bad = [name for name in self.model.channels if name in info["bads"]]
        removed = find_projected_vectors(info, cap.drop_bads(self.model.channels))
        if not (bad or len(removed)):
            return self
        model = model.drop_channels(bad)
        check_electrode_count(len(model.names))
        if bad:
            warn(
                f"{format_names(bad)} are marked as bad here, so the weights were "
                "solved again without them. For one operator throughout, mark them "
                "before making the reference."
            )
        if len(removed):
            if model.recording_ref:
                raise ValueError(
                    "A projector has been applied, so the data are not against "
                    f"{model.recording_ref} any more. Leave "
                    f"{format_option('recording_ref')} out."
                )
            projector = np.eye(len(model.names)) - np.linalg.pinv(removed) @ removed
            model = replace(model, kernel=projector @ model.kernel @ projector)
        return replace(self, model=model, weights=model.compute_weights())


def solve_rest(
    cap: Cap,
    checks: list[FaultCheck],
    settings: RestSettings,
    recording_ref: ReferenceElectrodes | None = None,
) -> RestSolution:
    """Return the weights of a cap that includes its reference electrodes.

    The head gives the covariance K of the potentials at infinity, the prior may leave
    out electrodes or adapt it to the data, and the weights are proportional to
    ``(K + noise)⁻¹ 1``. ``checks`` hold the recordings, if there are any.
    """
    prior = PRIORS[settings.prior]
    data = [each.inst for each in checks]
    if prior.learns_from_data:
        fix = "learn one with make_rest_reference(raw, ...)"
        check_has_data(data, f"prior={settings.prior!r}", fix)
    placed, kernel = settings.compute_kernel(cap, prior.artefacts)
    for name in recording_ref.electrodes if recording_ref else ():
        if name not in placed:
            raise ValueError(
                f"The place of the reference electrode {name!r} is unknown. Use its "
                "10-05 label, or pass a montage or lead field that has it."
            )
    head_model = SensorModel(
        placed, kernel, settings.reg, np.zeros(len(placed)), recording_ref
    ).drop_channels(cap.info["bads"])
    positions = find_positions(cap)
    excluded: list[str] = []
    considered = tuple(head_model.channels)
    diagnoses = [
        each.diagnose(settings.prior, head_model, positions)
        for each in (checks if settings.reads_data else [])
    ]
    if prior.excludes_faults:
        head_model, excluded = exclude_faults(head_model, diagnoses)
    elif prior.learns_from_data:
        _check_has_numbers(diagnoses)
    if excluded:
        head_model = _fit_head_again(head_model, cap, excluded, settings)
    start = (
        _discount_dead(head_model, diagnoses) if prior.discounts_faults else head_model
    )
    model = prior.fit(start, cap, data if prior.learns_from_data else [], settings)
    weights = replace(head_model, reg=DEFAULT_REG).compute_weights()
    warn_about_coverage(head_model.kernel, head_model.to_electrode_weights(weights))
    if model is not head_model or model.reg != DEFAULT_REG:
        weights = model.compute_weights()
    others = [name for name in cap.info.ch_names if name not in cap.scalp]
    solution = RestSolution(
        model,
        weights,
        settings.head_name,
        settings.prior,
        positions,
        others,
        excluded=tuple(excluded),
        considered=considered if excluded else (),
    )
    mne.utils.logger.info(f"REST: {solution}.")
    return solution


def _check_has_numbers(diagnoses: list[Diagnosis]) -> None:
    """Raise if a channel is NaN throughout, which leaves no sample to learn from."""
    for diagnosis in diagnoses:
        if empty := diagnosis.list_electrodes(FaultKind.EMPTY):
            raise ValueError(
                f"There is nothing to learn from, since {format_names(empty)} is NaN "
                "throughout. Mark channels without data as bad."
            )


def _discount_dead(model: SensorModel, diagnoses: list[Diagnosis]) -> SensorModel:
    """Return the model with so much noise at dead inputs that they get no weight."""
    dead = [name for each in diagnoses for name in each.list_electrodes(FaultKind.DEAD)]
    noise = _DEAD * compute_signal_power(model.kernel) * np.isin(model.names, dead)
    return replace(model, noise=noise)


def _fit_head_again(
    model: SensorModel, cap: Cap, excluded: list[str], settings: RestSettings
) -> SensorModel:
    """Return a model with the head that it has if some electrodes are marked as bad.

    The cap is fitted to the head by its good electrodes alone.
    """
    info = copy_with_bads(cap.info, excluded)
    with MessageLog(hold=True):  # The whole cap has said all that there is to say.
        placed, kernel = settings.compute_kernel(
            Cap(info, cap.montage), PRIORS[settings.prior].artefacts
        )
    rows = find_indices(placed, model.names)
    return replace(model, kernel=kernel[np.ix_(rows, rows)])
