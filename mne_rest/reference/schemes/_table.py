"""List the named reference schemes, and turn any reference argument into a Scheme."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import mne
import numpy as np

from ..._messages import format_names
from ...electrodes._cap import Cap
from ...head._settings import HeadSettings
from .._info import check_common_reference
from ..rest._recording import Recording
from ..rest._rest_reference import RestReference
from ..rest._settings import RestSettings
from . import _builders
from ._builders import find_mastoids
from ._scheme import Scheme

Reference: TypeAlias = str | Sequence[str] | RestReference | Mapping[str, Any]
References: TypeAlias = Sequence[Reference] | Mapping[str, Reference]


@dataclass(frozen=True)
class NamedScheme:
    """A scheme that users choose by name.

    ``build`` takes a Recording and the ``options``, and returns the Scheme.
    """

    build: Callable[..., Scheme]
    options: tuple[str, ...] = ()


_HEAD_OPTIONS = tuple(each.name for each in fields(HeadSettings))
_REST_OPTIONS = tuple(each.name for each in fields(RestSettings))
SCHEMES = {
    "rest": NamedScheme(_builders.build_rest, _REST_OPTIONS),
    "rrest": NamedScheme(_builders.build_rrest, (*_HEAD_OPTIONS, "reg")),
    "average": NamedScheme(_builders.build_average),
    "rar": NamedScheme(_builders.build_rar, ("reg",)),
    "median": NamedScheme(_builders.build_median),
    "mastoids": NamedScheme(_builders.build_mastoids),
    "contralateral": NamedScheme(_builders.build_contralateral),
    "bipolar": NamedScheme(_builders.build_bipolar),
    "hjorth": NamedScheme(_builders.build_hjorth),
    "laplacian": NamedScheme(_builders.build_laplacian),
    "recorded": NamedScheme(_builders.build_recorded),
}


def make_scheme(reference: Reference, recording: Recording) -> Scheme:
    """Turn any public form of a reference into its Scheme for a recording."""
    cap = recording.cap
    reference, options = split_options(reference)
    named = SCHEMES.get(reference.lower()) if isinstance(reference, str) else None
    accepted = named.options if named else ()
    if unknown := [name for name in options if name not in accepted]:
        raise TypeError(
            f"The reference {reference!r} has no option {format_names(unknown)}. It "
            f"takes {format_names(accepted) or 'none'}."
        )
    if named is not SCHEMES["recorded"]:
        check_common_reference(cap.info)
    if named:
        scheme = named.build(recording, **options)
    elif isinstance(reference, RestReference):
        scheme = _builders.build_from_weights(recording, reference)
    else:
        scheme = _builders.build_from_electrodes(cap, _find_channels(reference, cap))
    mne.utils.logger.info(f"Reference: {scheme.description}.")
    return scheme


def split_options(reference: Reference) -> tuple[Reference, dict[str, Any]]:
    """Return a reference and its options, which it has if it is given as a dict."""
    if not isinstance(reference, Mapping):
        return reference, {}
    if "scheme" not in reference:
        raise ValueError(
            "A reference given as a dict needs the key 'scheme', as in "
            "{'scheme': 'rest', 'head': 'sphere'}."
        )
    options = dict(reference)
    return options.pop("scheme"), options


def _find_channels(reference: Reference, cap: Cap) -> list[str]:
    """Return the cap's channels that a name, a list or "T9+T10" stands for."""
    wanted: Any = [reference] if isinstance(reference, str) else reference
    is_list = isinstance(wanted, list | tuple | np.ndarray) and len(wanted)
    if not (is_list and all(isinstance(name, str) for name in wanted)):
        raise TypeError(
            f"A reference is a scheme ({format_names(SCHEMES, 20)}), a channel name, a "
            f"list of channel names or a RestReference, not {reference!r}."
        )
    split = [
        [name] if name in cap.scalp else name.split("+") for name in map(str, wanted)
    ]
    found = {name: cap.find(name) for names in split for name in names}
    if missing := [name for name, channel in found.items() if channel is None]:
        raise ValueError(
            f"The reference {format_names(missing)} is neither a scalp electrode of "
            f"this recording ({format_names(cap.scalp, 6)}) nor a scheme "
            f"({format_names(SCHEMES, 20)})."
        )
    return list(dict.fromkeys(filter(None, found.values())))


def choose_default_references(
    caps: list[Cap], linked: Sequence[bool] = ()
) -> list[str]:
    """Return REST, the average, and the mastoids and Cz if every cap has them.

    ``linked`` says for each cap whether it was recorded against linked mastoids.
    """
    references = ["rest", "average"]
    linked = linked or [False] * len(caps)
    if all(
        is_linked or find_mastoids(cap)[0]
        for cap, is_linked in zip(caps, linked, strict=True)
    ):
        references.append("mastoids")
    if all((cz := cap.find_at_site("Cz")) and cap.drop_bads([cz]) for cap in caps):
        references.append("Cz")
    return references


def make_reference_dict(references: References) -> dict[str, Reference]:
    """Return a list or dict of references as a dict from label to reference."""
    if isinstance(references, Mapping):
        return {str(label): each for label, each in references.items()}
    if not isinstance(references, list | tuple):
        raise TypeError(
            "references must be a list, such as ['rest', 'Cz'], or a dict from label "
            f"to reference, not {references!r}."
        )
    labelled = {make_label(each): each for each in references}
    if len(labelled) < len(references):
        raise ValueError(
            "Two references would get the same label. Pass a dict from label to "
            "reference."
        )
    return labelled


def make_label(reference: Reference) -> str:
    """Return the label that a reference gets in a list."""
    if isinstance(reference, Mapping):
        return make_label(reference.get("scheme", "rest"))
    if isinstance(reference, list | tuple):
        return "+".join(map(str, reference))
    return reference if isinstance(reference, str) else "rest"
