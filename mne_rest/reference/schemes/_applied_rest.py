"""Give an analysis the REST that a recording already has, or solve it again alike."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._messages import MessageLog, format_names, inform, suppress_info_logs, warn
from ..._mne_private import was_flagged_by_mne
from ..._typing import Instance
from ...electrodes._cap import Cap
from ...electrodes._labels import identify_electrode
from ...electrodes._placement import is_auto
from ...electrodes._stated_reference import MASTOID_PAIRS
from ...head._settings import BUILTIN_HEADS
from ...io._source import read_source_header
from .._info import (
    ReferenceDescription,
    get_stated_details,
    get_stated_reference,
    has_average_projector,
)
from ..quality._reference_in_data import (
    find_reference_channels,
    is_average_referenced,
    is_referenced_to_subset,
    read_excerpt,
)
from ..rest._detect_reference import resolve_recording_ref
from ..rest._recording_ref import (
    RecordingRef,
    add_reference_electrodes,
    check_recorded_against,
    check_recording_ref,
)
from ._scheme import Scheme, make_unipolar_scheme
from ._table import Reference, make_scheme, split_options

_REST_TEXT = re.compile(r"REST(?: from \d+ pairs)?(?:, (.*?))?(?: \(mne.*)?")


@dataclass(frozen=True)
class AppliedRest:
    """The REST that was applied to a recording, as far as its Info or file tells.

    ``settings`` are as they are written, such as ``{"head": "sphere", "reg": "0.1"}``.
    ``bads`` are the channels that were marked as bad then, and ``montage`` is the name
    of the montage that was passed, or "own" for a DigMontage. ``n_electrodes`` is the
    number that it was computed from, which later picks do not change.
    """

    settings: dict[str, str]
    bads: list[str]
    montage: str | None
    n_electrodes: int | None
    is_from_file: bool

    @property
    def text(self) -> str:
        """The settings as a description has them."""
        return ", ".join(f"{name}={value}" for name, value in self.settings.items())

    def recover_options(self) -> tuple[dict[str, Any], list[str]]:
        """Return the options that solve it again, and name what they cannot hold."""
        options: dict[str, Any] = {"prior": self.settings.get("prior", "uniform")}
        lost = []
        head = self.settings.get("head")
        if head in BUILTIN_HEADS:
            options["head"] = head
        else:
            lost.append(f"its head model ({head})" if head else "its settings")
        reg = self.settings.get("reg")
        if reg and options["prior"] != "adaptive":  # which states the reg it learnt
            options["reg"] = reg if reg == "toolbox" else float(reg)
        if "recording_ref" in self.settings:
            lost.append(f"its recording reference ({self.settings['recording_ref']})")
        return options, lost


def find_applied_rest(inst: Instance) -> AppliedRest | None:
    """Return the REST that this package recorded in an Info or wrote to a file."""
    stated = get_stated_reference(inst.info)
    for text in [stated] if stated else read_source_header(inst).references.values():
        if match := _REST_TEXT.fullmatch(text):
            settings = dict(re.findall(r"(\w+)=([^,]+)", match[1] or ""))
            details = get_stated_details(inst.info)
            bads = details.get("bads", [] if stated else list(inst.info["bads"]))
            montage = details.get("montage")
            n_electrodes = details.get("n_electrodes")
            return AppliedRest(settings, bads, montage, n_electrodes, not stated)
    return None


def make_analysis_scheme(
    reference: Reference, cap: Cap, data: list[Instance], rest_options: dict[str, Any]
) -> Scheme:
    """Return a reference's Scheme for an analysis of the recording ``data[0]``.

    ``rest_options`` are the analysis's ``prior`` and ``recording_ref``, if given. REST
    without a head or ``reg`` of its own means the REST that the recording has.
    """
    name, options = split_options(reference)
    name = name.lower() if isinstance(name, str) else ""
    recording_ref = rest_options.get("recording_ref")
    if name == "mastoids" and (
        pair := find_linked_mastoids(cap, data[0], recording_ref)
    ):
        description = ReferenceDescription(" and ".join(pair), "as recorded")
        return make_unipolar_scheme(cap, description, [], np.empty(0))
    if name != "rest":
        return make_scheme(reference, cap, data)
    options = rest_options | options
    applied = find_applied_rest(data[0])
    if applied is None or set(options) - {"prior", "recording_ref"}:
        return make_scheme({"scheme": "rest", **options}, cap, data)
    _check_recording_ref(applied, cap, data[0], options.pop("recording_ref", None))
    reason = _find_change(applied, cap, data[0])
    if not reason and options.get("prior") not in (
        None,
        applied.settings.get("prior", "uniform"),
    ):
        reason = "another prior was asked for"
    if reason:
        return _solve_again(applied, reason, cap, data, options)
    inform(
        "REST is the one that the data already have "
        f"({applied.text or 'settings unknown'})."
    )
    return _reproduce(applied, cap, data[0]) or _keep(applied, cap)


def find_linked_mastoids(
    cap: Cap, inst: Instance, recording_ref: RecordingRef
) -> list[str] | None:
    """Return the mastoids or ears, if ``recording_ref`` holds and is such a pair."""
    with MessageLog(hold=True), suppress_info_logs(), suppress(ValueError):
        names = resolve_recording_ref(cap, inst, check_recording_ref(recording_ref))
        if names is None or isinstance(names, str):
            return None
        if set(map(identify_electrode, names)) in map(set, MASTOID_PAIRS):
            check_recorded_against(cap, inst, names)
            return list(names)
    return None


def _check_recording_ref(
    applied: AppliedRest, cap: Cap, inst: Instance, recording_ref: RecordingRef
) -> None:
    """Raise if ``recording_ref`` comes too late for data that already have REST."""
    names = check_recording_ref(recording_ref)
    if names is None or names == "auto":
        return
    names = [names] if isinstance(names, str) else names
    used = applied.settings.get("recording_ref", "").split("+")
    if set(map(identify_electrode, names)) != set(map(identify_electrode, used)):
        add_reference_electrodes(cap, inst, names)  # It passes if they are channels.


def _find_change(applied: AppliedRest, cap: Cap, inst: Instance) -> str:
    """Return a phrase for what has outdated the applied REST, or "" if nothing has."""
    info = inst.info
    good = [name for name in cap.scalp if name not in info["bads"]]
    excerpt = read_excerpt(inst, good)
    if (
        was_flagged_by_mne(info)
        # The readers of other formats than FIF leave the flag off.
        or (applied.is_from_file and info["custom_ref_applied"])
        or has_average_projector(info)
        or is_average_referenced(excerpt)
        or find_reference_channels(excerpt).any()
        or is_referenced_to_subset(excerpt)
    ):
        return "another reference has been set since"
    marked = [n for n in cap.identified if n in info["bads"] and n not in applied.bads]
    return f"{format_names(marked)} has been marked as bad since" if marked else ""


def _solve_again(
    applied: AppliedRest,
    reason: str,
    cap: Cap,
    data: list[Instance],
    options: dict[str, Any],
) -> Scheme:
    """Return REST with the applied one's settings, and warn of those that are lost."""
    recovered, lost = applied.recover_options()
    if applied.montage and is_auto(cap.montage):
        if applied.montage == "own":
            lost.append("its montage")
        else:
            cap = Cap(cap.info, applied.montage)
    if (
        recovered.get("reg") == "toolbox"
        and options.get("prior", "uniform") != "uniform"
    ):
        del recovered["reg"]
    scheme = make_scheme({"scheme": "rest", **recovered, **options}, cap, data)
    settings = scheme.description.settings
    text = f"The data had REST, but {reason}, so it is solved again ({settings})."
    if lost:
        warn(
            f"{text} The data do not hold {' and '.join(lost)}, so the result differs. "
            "To keep that, mark the bad channels first and apply REST last, to the "
            "original data."
        )
    else:
        inform(text)
    return scheme


def _reproduce(applied: AppliedRest, cap: Cap, inst: Instance) -> Scheme | None:
    """Return the applied REST with its weights, if the cap alone gives them again.

    With the weights, the analysis can warn of faulty electrodes and draw their map.
    """
    options, lost = applied.recover_options()
    if lost or options["prior"] != "uniform":
        return None
    try:
        with MessageLog(hold=True), suppress_info_logs():
            # A cap of its own, so that the cap's warnings are not used up here.
            scheme = make_scheme(
                {"scheme": "rest", **options}, Cap(cap.info, cap.montage), []
            )
    except ValueError:
        return None
    excerpt = np.nan_to_num(read_excerpt(inst, scheme.used))
    change = np.linalg.norm(scheme.weights @ excerpt) * np.sqrt(len(excerpt))
    return scheme if change <= 1e-6 * np.linalg.norm(excerpt) else None


def _keep(applied: AppliedRest, cap: Cap) -> Scheme:
    """Return the scheme that leaves the data as they are, and is described as REST."""
    head = applied.settings.get("head", "unknown")
    description = ReferenceDescription("REST", applied.text, head, applied.n_electrodes)
    return make_unipolar_scheme(cap, description, [], np.empty(0))
