"""Choose the channels, segments and bands of an analysis, and its references."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._gaps import iter_good_spans
from .._messages import add_note, choose_wording, format_names, format_option, warn
from .._mne_private import make_readable
from .._samples import is_simulated
from .._typing import Array, Instance, Links
from ..electrodes._cap import Cap
from ..electrodes._name_matching import find_indices
from ..electrodes._placement import is_auto
from ..electrodes._position_repair import find_known_positions
from ..measures._reference_matrix import sum_power
from ..reference._info import (
    check_projectors,
    check_rereferenceable,
    list_ssp,
)
from ..reference._record import read_record
from ..reference.rest._apply import warn_about_recording
from ..reference.rest._diagnosis import FaultCheck
from ..reference.rest._recording import Recording, assess_recording
from ..reference.rest._recording_ref import check_recorded_against
from ..reference.rest._state import Status
from ..reference.schemes._applied_rest import make_analysis_scheme
from ..reference.schemes._scheme import Scheme
from ._bands import BROADBAND, Band, PeakSearch, find_alpha_band, mask_band, name_band
from ._config import AnalysisConfig, SignalConfig
from ._regions import Regions
from ._results import Acquisition, Quantity
from ._segments import Segments, make_segments
from ._signals import Signals, find_within_limit, stack_schemes


def prepare_signals(
    inst: Instance,
    cap: Cap,
    config: SignalConfig,
    truth: Instance | None = None,
    checks: Sequence[FaultCheck] = (),
) -> tuple[Signals, dict[str, Scheme]]:
    """Return a recording's signals under each reference, and the references' schemes.

    ``truth`` is the same recording at infinity. ``checks`` are those of this recording
    and then of any others, from which the references that adapt to data learn too.
    """
    check_rereferenceable(inst)
    picks = config.picks
    if config.time_range != (None, None) and isinstance(inst, mne.io.BaseRaw):
        raise ValueError(
            "tmin and tmax crop epochs. For Raw, pass raw.copy().crop(...)."
        )
    inst = make_readable(inst)
    good, positions = get_analysed_electrodes(cap)
    names = match_picks(picks, cap, good) if names_electrodes(picks) else good
    positions = None if positions is None else positions[find_indices(good, names)]
    # In a study the cap has lost electrodes, which an applied REST may have used.
    own = cap if cap.info is inst.info else Cap(inst.info, cap.montage)
    recording_ref = config.rest_options.get("recording_ref")
    recording = replace(
        assess_recording([inst], own, recording_ref, recognise=True),
        checks=list(checks) or [make_fault_check(inst, cap, config)],
        cap=cap,
    )
    schemes = {
        label: make_analysis_scheme(each, recording, own, config.rest_options)
        for label, each in config.references.items()
    }
    keeps_electrodes = all(each.kind.keeps_electrodes for each in schemes.values())
    if (config.regions or config.links) and not keeps_electrodes:
        what = "Regions" if config.regions else "The links of indices"
        raise ValueError(
            f"{what} are made of electrodes. Leave out the bipolar reference."
        )
    _check_projectors(recording, list(schemes.values()))
    rests = [scheme.rest for scheme in schemes.values() if scheme.rest]
    # Faults are warned of once, and most harm a REST that does not discount them.
    checked = min(rests, key=lambda rest: rest.handles_faults, default=None)
    warn_about_recording(replace(recording, checks=recording.checks[:1]), checked)
    if positions is not None and any(not each.model.recording_ref for each in rests):
        _note_missing_low_electrodes(recording)
    # References may use other channels too, such as EXG1.
    used = [name for scheme in schemes.values() for name in scheme.used]
    channels = list(dict.fromkeys(names + good + used))
    segments = make_segments(inst, channels, config.duration).crop(*config.time_range)
    known = None if truth is None else _cut_truth(truth, segments, names)
    _note_assumptions(inst, cap)
    return Signals(
        segments,
        names,
        positions,
        None if positions is None else cap.electrodes.frame.to_metres(positions),
        known,
        len(good),
        config.reject,
        _describe_acquisition(inst, cap),
        *stack_schemes(channels, names, schemes, truth is not None),
        config.regions,
        _number_links(config, cap, names),
    ), schemes


def _number_links(config: SignalConfig, cap: Cap, names: list[str]) -> Links | None:
    """Return the chosen links as indices into the regions, or else the electrodes."""
    if config.links is None:
        return None
    ends = [end for link in config.links for end in link]
    if config.regions:
        rows = find_indices(config.regions.names, ends)
    else:
        own = {name: str(cap.find(name)) for name in set(ends)}
        rows = find_indices(names, [own[name] for name in ends])
    return rows[::2], rows[1::2]


def make_fault_check(inst: Instance, cap: Cap, config: SignalConfig) -> FaultCheck:
    """Return a check for faulty electrodes of just the segments that are analysed."""

    def list_spans(inst: Instance) -> Array | None:
        good = get_analysed_electrodes(cap)[0]
        segments = make_segments(inst, good, config.duration).crop(*config.time_range)
        if config.reject and len(segments):
            kept = [
                batch[find_within_limit(segments.read(batch), config.reject)]
                for batch in segments.split_batches()
            ]
            segments = segments.select(np.concatenate(kept))
        return segments.list_spans() if len(segments) else None

    return FaultCheck(inst, list_spans)


def _check_projectors(recording: Recording, schemes: list[Scheme]) -> None:
    """Refuse projectors that hold another reference than REST, if it is to change."""
    cap = recording.cap
    info = recording.data[0].info
    changes_data = any(each.kind.changes_data for each in schemes)
    if changes_data and not recording.state.applied_rest:
        check_projectors(info, cap.scalp)
    if idle := [p["desc"] for p in list_ssp(info, cap.scalp) if not p["active"]]:
        warn(
            f"The projector {format_names(idle)} is not applied, so the analysis does "
            "not use it. "
            + choose_wording(
                "Call apply_proj first if it should.",
                "If it should, apply it in MNE and save the file.",
            )
        )


def _note_missing_low_electrodes(recording: Recording) -> None:
    """Note how to improve a cap without low electrodes, if these data allow that."""
    cap = recording.cap
    # The head frame's z is zero at the ears and nasion.
    lowest = cap.electrodes.normalized[cap.electrodes.good, 2].min()
    if lowest <= 0 or recording.state.status is not Status.AS_RECORDED:
        return
    with suppress(ValueError):
        check_recorded_against(recording, ["M1", "M2"])
        example = choose_wording('recording_ref=["M1", "M2"]', "--recording-ref M1 M2")
        add_note(
            "The cap has no electrode below the level of the ears, where REST is least "
            "sure. If the data were recorded against the mastoids or ears, say so, as "
            f"in {example}. REST then gains a measurement from the lower head."
        )


def names_electrodes(picks: Any) -> bool:
    """Tell whether ``picks`` chooses electrodes, and does not simply mean all."""
    given = [picks] if picks is None or isinstance(picks, str) else list(picks)
    return given not in ([None], ["eeg"], ["data"], ["all"])


def match_picks(picks: list[str], cap: Cap, good: list[str]) -> list[str]:
    """Return the good electrodes that the user's ``picks`` name."""
    given: list[Any] = [picks] if isinstance(picks, str) else list(picks)
    channels = cap.info.ch_names
    is_index = [isinstance(each, int | np.integer) for each in given]
    if all(is_index) and all(-len(channels) <= i < len(channels) for i in given):
        given = [channels[i] for i in given]
    if not all(isinstance(name, str) for name in given):
        raise TypeError(
            "picks must be 'eeg', a list of electrodes' names, or a list of indices "
            f"below {len(channels)}."
        )
    picks = given
    matches = {name: cap.find(name) for name in picks}
    if missing := [name for name, channel in matches.items() if channel not in good]:
        raise ValueError(
            f"{format_option('picks')} names {format_names(missing)}, which is no good "
            "scalp electrode here."
        )
    if not matches:
        raise ValueError("picks is empty. Name electrodes, or leave it out for all.")
    return list(dict.fromkeys(map(str, matches.values())))


def _note_assumptions(inst: Instance, cap: Cap) -> None:
    """Note a cap that was guessed, and data that show no high-pass filter."""
    for assumption in cap.assumptions:
        add_note(assumption)
    if inst.info["highpass"] < 0.05:
        add_note(
            "The data show no high-pass filter. If there was none, drifts enter "
            "broadband results, and can leak into low bands."
        )


def _describe_acquisition(inst: Instance, cap: Cap) -> Acquisition:
    """Say how a recording was filtered, and where its positions came from."""
    info = inst.info
    limits = []
    if info["highpass"] > 0:
        limits.append(f"high-pass filtered at {info['highpass']:.3g} Hz")
    if info["lowpass"] < info["sfreq"] / 2:
        limits.append(f"low-pass filtered at {info['lowpass']:.3g} Hz")
    filters = " and ".join(limits) or "not filtered"
    return Acquisition(
        f"{info['sfreq']:.5g} Hz",
        filters,
        _describe_positions(inst, cap),
        getattr(read_record(info), "n_electrodes", None),
        isinstance(inst, mne.Evoked),
        sum(bool(set(log) - {"IGNORED"}) for log in getattr(inst, "drop_log", ())),
        _measure_bad_spans(inst),
        baseline=_describe_baseline(inst),
        is_simulated=is_simulated(info),
    )


def _describe_baseline(inst: Instance) -> str:
    """Say how epochs or their average were corrected for a baseline, if they were."""
    if (span := getattr(inst, "baseline", None)) is None:
        return ""
    return "baseline-corrected from {:.3g} to {:.3g} s".format(*np.round(span, 6) + 0.0)


def _measure_bad_spans(inst: Instance) -> float:
    """Return the seconds of a Raw that are annotated as bad."""
    if not isinstance(inst, mne.io.BaseRaw):
        return 0.0
    good = sum(stop - start for start, stop in iter_good_spans(inst, ("BAD",)))
    return (inst.n_times - good) / inst.info["sfreq"]


def _describe_positions(inst: Instance, cap: Cap) -> str:
    """Say where the electrodes' positions came from, if they are known."""
    if get_analysed_electrodes(cap)[1] is None:
        return ""
    if not is_auto(cap.montage):
        name = f"the {cap.montage}" if isinstance(cap.montage, str) else "a supplied"
        return f"taken from {name} montage"
    stored = [ch["loc"][:3] for ch in inst.info["chs"] if ch["ch_name"] in cap.scalp]
    if find_known_positions(np.array(stored)).any():
        return "those stored with the recording"
    return "the standard ones for the labels"


def check_baseline(scheme: Scheme | None) -> None:
    """Raise if the baseline has pairs, since other references have electrodes."""
    if scheme and not scheme.kind.keeps_electrodes:
        raise ValueError("Bipolar pairs are not electrodes. Choose another baseline.")


def _cut_truth(truth: Instance, segments: Segments, names: list[str]) -> Segments:
    """Cut the known truth into the same segments as the recording."""
    inst = segments.source
    if missing := [name for name in names if name not in truth.ch_names]:
        raise ValueError(f"The truth has no channel {format_names(missing)}.")
    same_kind = isinstance(truth, mne.io.BaseRaw) == segments.is_continuous
    if same_kind and np.array_equal(truth.times, inst.times):
        known = replace(segments, ch_names=names).read_from(truth)
        ours = getattr(known.source, "selection", [0])
        theirs = getattr(inst, "selection", [0])
        if np.array_equal(ours, theirs):
            return known
    raise ValueError(
        "The truth must be the same recording at infinity: of the same kind, with the "
        "same times, and the same epochs dropped."
    )


def get_analysed_electrodes(cap: Cap) -> tuple[list[str], Array | None]:
    """Return the good scalp channels, and their positions if those are known."""
    try:
        electrodes = cap.electrodes
    except ValueError:  # A scheme that needs positions raises this again.
        cap.warn_unused_channels(cap.identified)
        return cap.drop_bads(cap.identified), None
    return cap.drop_bads(electrodes.names), electrodes.normalized[electrodes.good]


def explain_left_out(cap: Cap, analysed: list[str]) -> dict[str, str]:
    """Return the reason why each other channel of type EEG is not analysed."""
    reasons = dict(cap.roles.other)
    good = get_analysed_electrodes(cap)[0]
    for name in cap.scalp:
        if name not in analysed:
            reason = "not picked" if name in good else "unknown place"
            reasons[name] = reason if cap.drop_bads([name]) else "marked as bad"
    return reasons


def resolve_peak_bands(
    recordings: list[Signals], bands: dict[str, Band], label: str
) -> dict[str, Band]:
    """Return the bands, with an alpha peak replaced by its limits in these data.

    The peak is that of the mean spectrum under the reference ``label``.
    """
    if not any(isinstance(band, PeakSearch) for band in bands.values()):
        return bands
    freqs = recordings[0].segments.freqs
    spectrum = np.zeros(len(freqs))
    for signals in recordings:
        baseline = {"": signals.matrices[label]}
        for block in signals.iter_blocks(len(freqs)):
            spectrum += sum_power(baseline, block.fourier)[""].mean(axis=1)
    peak = find_alpha_band(freqs, spectrum)
    return {k: peak if isinstance(b, PeakSearch) else b for k, b in bands.items()}


def resolve_config(recordings: list[Signals], config: AnalysisConfig) -> AnalysisConfig:
    """Return the settings with what the data decide: peak bands, a function's kind."""
    bands = resolve_peak_bands(recordings, config.bands, config.baseline)
    method = config.method
    signals = recordings[0]
    span = method.frequency_span
    is_resolved = span and mask_band(signals.segments.freqs, span).any()
    if span and is_resolved and bands == {"broadband": BROADBAND}:
        bands = {name_band(span): span}
    if method.probe:
        quantity = method.probe(signals, bands, **config.options)
        method = replace(method, quantity=quantity, probe=None)
    layout = method.quantity.layout
    if config.links and not layout.has_links:
        raise ValueError(
            f"indices chooses links, and {method.quantity.title} has none. Choose "
            "electrodes with picks."
        )
    if config.regions:
        _check_regions(config.regions, method.quantity)
    # The built-in summaries are of the relations between electrodes.
    needs_two = layout.has_links or (layout.is_summary and not config.method.probe)
    if needs_two and len(signals.electrodes) < 2:
        raise ValueError(
            f"{format_option('picks')} must name at least two electrodes, since "
            f"{method.quantity.title} has no value for a single one."
        )
    return replace(config, bands=bands, method=method)


def _check_regions(regions: Regions, quantity: Quantity) -> None:
    """Raise unless a quantity has values for this number of regions."""
    if quantity.layout.has_links and len(regions.names) < 2:
        raise ValueError(
            "A link joins two regions, so name at least two. For the mean of the links "
            "within one region, pass its electrodes as a list."
        )
    if quantity.layout.is_summary and len(regions.names) > 1:
        raise ValueError(
            f"The result of {quantity.title} belongs to all the picked electrodes "
            "together. Make one contrast for each region."
        )
