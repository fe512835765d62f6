"""Describe a reference, and keep that description as one line of an Info's."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import mne

from .._version import __version__
from ..electrodes._labels import is_same_electrodes

_LINE = re.compile(
    r"\n?EEG reference: ((?:(?!EEG reference: ).)+?)"  # the name and settings
    r" \(mne_rest [^;)]+(?:; (\{.*?\}))?\)"  # the version, and since 0.3.0 details
)
_DETAILS = {
    "n_electrodes": int,
    "norm": float,
    "bads": tuple,
    "montage": str,
    "excluded": tuple,
}
CHANNEL_SPECIFIC = "channel-specific"
_PRIORS = {
    "eyes": (
        "With the eyes prior, the model has a dipole in each eye as well as the cortex."
    ),
    "auto": (
        "The auto prior adds the eyes and muscle to a head model that has them, and "
        "leaves out electrodes that the data show to be dead or very noisy."
    ),
    "robust": (
        "The robust prior estimates each electrode's own noise from the data, and "
        "gives noisy electrodes less weight."
    ),
    "adaptive": (
        "The adaptive prior estimates the sources' strengths and the noise level from "
        "the data."
    ),
}
_HEADS = {
    "template": (
        "The template is a three-layer boundary element model of fsaverage "
        "(Fischl 1999)."
    ),
    "sphere": "The spherical head is three concentric spheres.",
}
_HEAD_NAMES = {"template": "the template head", "sphere": "a spherical head"}


@dataclass(frozen=True)
class ReferenceDescription:
    """The name and settings of a reference.

    The fields from ``head`` on belong to REST, and are None where they are unknown.
    ``n_electrodes`` is the number that it was computed from, and ``norm`` that of its
    weights if they sum to one. ``bads`` were marked when it was applied, and
    ``montage`` is the name of one that was passed, or "own" for a DigMontage.
    ``excluded`` were left out for their faults, without being marked.
    """

    name: str
    remark: str = ""
    head: str | None = None
    reg: float | str | None = None
    prior: str = "uniform"
    recording_ref: str | None = None  # such as "M1+M2"
    n_electrodes: int | None = None
    norm: float | None = None
    bads: tuple[str, ...] = ()
    montage: str | None = None
    excluded: tuple[str, ...] = ()

    @property
    def unused(self) -> tuple[str, ...]:
        """The electrodes that were shifted, but did not enter the estimate."""
        return (*self.bads, *self.excluded)

    @property
    def is_rest(self) -> bool:
        """Whether this is REST, from electrodes or from pairs."""
        return self.name.partition(" from ")[0] == "REST"

    @property
    def is_channel_specific(self) -> bool:
        """Whether the reference differs from channel to channel."""
        return (
            self.name in ("contralateral", "Hjorth") or CHANNEL_SPECIFIC in self.remark
        )

    @property
    def settings(self) -> str:
        """The settings as text, such as ``head=template, reg=0.1``."""
        values = {
            "head": self.head,
            "reg": self.format_reg(),
            "prior": None if self.prior == "uniform" else self.prior,
            "recording_ref": self.recording_ref,
        }
        named = [f"{name}={value}" for name, value in values.items() if value]
        return ", ".join(filter(None, [*named, self.remark]))

    def format_reg(self) -> str:
        """Return the regularisation as text, with six digits at most."""
        if isinstance(self.reg, int | float):
            return f"{self.reg:g}"
        return self.reg or ""

    def has_recording_ref(self, wanted: Sequence[str]) -> bool:
        """Tell whether a ``recording_ref`` is "auto", or the one that REST has used."""
        names = [wanted] if isinstance(wanted, str) else wanted
        used = (self.recording_ref or "").split("+")
        return names == ["auto"] or is_same_electrodes(names, used)

    def describe_settings(self) -> str:
        """Return the settings in words, for the methods of a paper."""
        phrases = []
        if self.head:
            phrases.append(
                _HEAD_NAMES.get(
                    self.head, f"a supplied {self.head.removeprefix('own ')}"
                )
            )
        if self.reg == "toolbox":
            phrases.append("the regularisation of the MATLAB toolbox")
        elif self.reg is not None:
            phrases.append(f"a regularisation of {self.format_reg()}")
        if self.prior != "uniform":
            phrases.append(f"the {self.prior} prior")
        if self.recording_ref:
            phrases.append(
                f"recorded against {self.recording_ref.replace('+', ' and ')}"
            )
        return ", ".join(filter(None, [*phrases, self.remark]))

    def __str__(self) -> str:
        return f"{self.name}, {self.settings}" if self.settings else self.name


def explain_rest(references: list[ReferenceDescription]) -> str:
    """Explain, for the methods of a paper, the kinds of REST among some references."""
    rests = [each for each in references if each.head]
    if not rests:
        return ""
    sentences = [
        "REST, the reference electrode standardisation technique (Yao 2001), estimates "
        "potentials against infinity from a head model. Its regularisation is the "
        "assumed ratio of sensor noise power to signal power."
    ]
    if len(sizes := {each.n_electrodes for each in rests} - {None}) == 1:
        sentences.append(f"REST was computed from {sizes.pop()} electrodes.")
    sentences += [
        text for k, text in _PRIORS.items() if any(x.prior == k for x in rests)
    ]
    if excluded := dict.fromkeys(name for each in rests for name in each.excluded):
        sentences.append(
            "These faulty electrodes were left out of the estimate: "
            f"{', '.join(excluded)}."
        )
    if any(each.recording_ref for each in rests):
        sentences.append("The recording reference entered REST as a measurement too.")
    sentences += [text for k, text in _HEADS.items() if any(x.head == k for x in rests)]
    return " ".join(sentences)


def format_description(description: ReferenceDescription, details: bool = False) -> str:
    """Return a description with the package's version, as files state it."""
    known = {key: value for key in _DETAILS if (value := getattr(description, key))}
    if isinstance(reg := description.reg, float) and float(f"{reg:g}") != reg:
        known["reg"] = reg  # The text has rounded it.
    ending = f"; {json.dumps(known, ensure_ascii=False)}" if details and known else ""
    return f"{description} (mne_rest {__version__}{ending})"


def parse_description(text: str) -> ReferenceDescription:
    """Return the name and settings in a text, which a file may have cut short."""
    name, *parts = text.partition(" (mne")[0].split(", ")
    fields: dict[str, Any] = {}
    remarks = []
    for part in parts:
        key, _, value = part.partition("=")
        if key in ("head", "reg", "prior", "recording_ref"):
            fields[key] = value
        else:
            remarks.append(part)
    with suppress(KeyError, ValueError):  # It may be absent, or "toolbox".
        fields["reg"] = float(fields["reg"])
    return ReferenceDescription(name, ", ".join(remarks), **fields)


def read_record(info: mne.Info) -> ReferenceDescription | None:
    """Return the last reference that any release of this package wrote in an Info."""
    if not (lines := _LINE.findall(info["description"] or "")):
        return None
    text, details = lines[-1]
    description = parse_description(text)
    with suppress(ValueError, TypeError, RecursionError):  # Users edit these lines.
        stored = json.loads(details)
        known = {
            key: kind(stored[key]) for key, kind in _DETAILS.items() if key in stored
        }
        description = replace(description, **known)
        if "reg" in stored:
            description = replace(description, reg=float(stored["reg"]))
    return description


def write_record(info: mne.Info, description: ReferenceDescription) -> None:
    """Put a reference at the end of ``info["description"]``, in place of the last."""
    own_text = _LINE.sub("", info["description"] or "")
    line = f"EEG reference: {format_description(description, details=True)}"
    info["description"] = f"{own_text}\n{line}" if own_text else line
