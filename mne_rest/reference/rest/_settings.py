"""Hold the settings of REST in one object."""

from dataclasses import dataclass

from ..._messages import format_names, format_option
from ...head._settings import HeadSettings
from .._estimator import DEFAULT_REG, Reg, check_reg
from ._priors import PRIORS
from ._recording_ref import RecordingRef, check_recording_ref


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
