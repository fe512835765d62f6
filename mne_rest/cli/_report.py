"""Run ``mne-rest report`` on one file, a cohort, or two conditions."""

from argparse import Namespace
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne

from .._messages import (
    MessageLog,
    add_note,
    format_error,
    format_names,
    relay_library_warnings,
    suppress_info_logs,
    track_progress,
    warn,
)
from .._mne_private import load_or_copy
from .._typing import Instance, Montage
from ..electrodes._cap import Cap
from ..io._atomic import check_target
from ..io._find import find_inputs
from ..io._gaps import mark_gaps
from ..io._loading import RecordingLoader
from ..io._read import open_conditions, open_recording
from ..io.bids._layout import is_bids_recording, parse_entities
from ..reference.rest._applied import find_applied_rest
from ..reference.rest._settings import RestSettings
from ..reference.schemes._applied_rest import find_linked_mastoids
from ..reference.schemes._table import Reference, choose_default_references
from ._batch import print_problem, print_shared_warnings
from ._convert import convert_pairs
from ._inputs import (
    drop_repeated_paths,
    expand_bids_roots,
    has_pairs,
    label_pairs,
    list_input_files,
    make_rest_settings,
    mark_bads,
    read_montage,
    read_text_lead_field,
)

if TYPE_CHECKING:
    from ..report._html import ReportContent, ReportMixin


class CommandLoader(RecordingLoader):
    """A loader that marks bad channels, recovers electrodes from pairs, and filters."""

    def __init__(
        self, path: Path, args: Namespace, settings: RestSettings, montage: Montage
    ) -> None:
        super().__init__(path.absolute())
        self.args = args
        self.settings = settings
        self.montage = montage

    def load(self) -> Instance:
        """Return the recording, which is loaded only if it has to be filtered."""
        inst = self.open()
        if not self.args.filter:
            return inst
        low, high = self.args.filter
        if high >= inst.info["sfreq"] / 2:
            high = None
        with suppress_info_logs(), relay_library_warnings():
            loaded = load_or_copy(inst, copy=True)
            if isinstance(loaded, mne.io.BaseRaw):  # MNE filters each part on its own.
                mark_gaps(loaded, ("EDGE boundary",))
            return loaded.filter(low or None, high, "eeg")

    def _read(self, path: Path) -> Instance:
        options, wanted = self.args.read_options, self.args.condition
        if wanted is None:
            inst = open_recording(path, **options)
        else:
            inst = _choose_response(open_conditions(path, **options), wanted)
        mark_bads(inst, self.args.bads)
        label_pairs(inst)
        if not has_pairs(inst):
            return inst
        warn("The electrodes are estimated from pairs.")
        return convert_pairs(inst, self.montage, self.settings)


def _choose_response(conditions: list[Instance], wanted: str) -> Instance:
    """Return the evoked response with a name, or else with an index from 0."""
    if not isinstance(conditions[0], mne.Evoked):
        raise ValueError(
            "--condition chooses an evoked response, and this file has none."
        )
    averages = [each for each in conditions if each.kind == "average"]
    names = [each.comment for each in averages]
    if names.count(wanted) == 1:
        return averages[names.index(wanted)]
    if wanted.isdecimal() and int(wanted) < len(averages):
        return averages[int(wanted)]
    raise ValueError(
        f"--condition {wanted} names no single response. Choose among "
        f"{format_names(names)}, by name or by index from 0."
    )


def write_page(content: "ReportContent", output: Path, overwrite: bool) -> None:
    """Write a report without opening any window, and say where it is."""
    import matplotlib

    from ..report._html import save_report

    matplotlib.use("Agg")
    save_report(lambda: content, output, overwrite)
    print(f"Wrote {output}")


def run_report(args: Namespace) -> int:
    """Compare references on the files, write the report, and return the exit status."""
    from ..report._html import check_report_name

    check_report_name(args.output)
    args.files = find_inputs(args.files)
    args.versus = find_inputs(args.versus)
    args.files, args.versus = (
        expand_bids_roots(each, args) for each in (args.files, args.versus)
    )
    check_target(args.output, args.overwrite, list_input_files(args))
    settings = make_rest_settings(args)
    montage = read_montage(args)
    groups = [drop_repeated_paths(paths) for paths in (args.files, args.versus)]
    if isinstance(settings.head, Path) and sum(map(len, groups)) > 1:
        raise ValueError(
            "A text lead field names no channels, so it serves one file only."
        )
    if args.filter and not 0 <= args.filter[0] < args.filter[1]:
        raise ValueError("--filter takes two frequencies in Hz, the lower first.")
    if args.reject is not None and 0 < args.reject < 0.01:
        raise ValueError(
            f"--reject is in µV, not in volts. Pass --reject {1e6 * args.reject:g}."
        )
    if not args.versus and (args.names or args.unpaired):
        raise ValueError("--names and --unpaired go with --versus.")
    inputs = _Inputs(settings)
    with MessageLog() as log:
        paths = drop_repeated_paths(groups[0] + groups[1])
        for path in track_progress(paths, "Headers"):
            inputs.add(path, args, montage)
        print_shared_warnings(inputs.assumptions)
        if not inputs.loaders:
            return 1
        options = {
            "references": inputs.choose_references(args),
            "prior": args.prior if "prior" in args.given else None,
            "recording_ref": settings.recording_ref,
            "method": args.method,
            "bands": args.bands,
            "picks": args.picks,
            "montage": montage,
            "reject": args.reject and args.reject / 1e6,
        }
        if args.versus:
            result = _run_contrast(args, groups, inputs.loaders, options)
        else:
            result = _run_comparison(inputs, args.jobs, options)
        _warn_about_repeated_subjects(groups)
        if args.filter:
            add_note(
                "The data were filtered from {:g} to {:g} Hz.".format(*args.filter)
            )
    content = result._make_report_content()
    print(f"{result}\n{content.title} {content.verdict}\n{content.advice}")
    notes = log.merge_repeats() + content.notes
    write_page(replace(content, notes=notes), args.output, args.overwrite)
    if len(paths) > 1:
        n_failed = len(inputs.skipped)
        print(f"{len(paths) - n_failed} read, {n_failed} failed.")
    return 1 if inputs.skipped else 0


@dataclass
class _Inputs:
    """The files that could be opened, with their caps, and why others could not."""

    settings: RestSettings
    loaders: dict[Path, CommandLoader] = field(default_factory=dict)
    caps: list[Cap] = field(default_factory=list)
    linked: list[bool] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    assumptions: dict[str, list[Path]] = field(default_factory=dict)

    def add(self, path: Path, args: Namespace, montage: Montage) -> None:
        """Check a file's header and electrodes, and add it or skip it."""
        loader = CommandLoader(path, args, self.settings, montage)
        try:
            with MessageLog(hold=True):  # They come again when it is analysed.
                inst = loader.open()
                cap = Cap(inst.info, montage)
                self.settings = read_text_lead_field(self.settings, inst)
                linked = find_linked_mastoids(cap, inst, self.settings.recording_ref)
                if not (self.settings.is_precomputed or find_applied_rest(inst)):
                    _ = cap.electrodes
        except Exception as error:
            self.skipped[str(path)] = format_error(error)
            print_problem("error", f"{path}: {format_error(error)}")
            add_note(f"{path} is skipped: {format_error(error)}")
            return
        self.loaders[path] = loader
        self.caps.append(cap)
        self.linked.append(bool(linked))
        for assumption in cap.assumptions:
            self.assumptions.setdefault(assumption, []).append(path)

    def choose_references(self, args: Namespace) -> dict[str, Reference]:
        """Return the references to compare, with REST first and in its settings."""
        labels = args.references or choose_default_references(self.caps, self.linked)
        head = {"head": self.settings.head, "trans": self.settings.trans}
        references: dict[str, Reference] = {"rest": "rest"}
        if {"head", "reg"} & set(args.given) or args.trans:
            references["rest"] = {"scheme": "rest", "reg": self.settings.reg, **head}
        for label in labels:
            if label.lower() == "rrest":
                references[label] = {"scheme": label, **head}
            elif label.lower() != "rest":
                references[label] = label
        return references


def _warn_about_repeated_subjects(groups: list[list[Path]]) -> None:
    """Warn if one condition has several BIDS recordings of one participant."""
    for group in groups:
        subjects = [parse_entities(p)["sub"] for p in group if is_bids_recording(p)]
        if len(set(subjects)) < len(subjects):
            warn(
                "Some participants have several recordings, which the statistics take "
                "as independent. To avoid that, name one file of each."
            )
            return


def _run_comparison(
    inputs: _Inputs, n_jobs: int | None, options: dict[str, Any]
) -> "ReportMixin":
    """Compare references on a cohort, or on the one recording that can be used."""
    from ..compare._cohort import TooFewError, compare_cohort
    from ..compare._recording import compare_references

    counts = Counter(path.name for path in inputs.loaders)
    named = {
        path.name if counts[path.name] == 1 else str(path): loader
        for path, loader in inputs.loaders.items()
    }
    usable = list(named)
    if len(named) > 1:
        try:
            cohort = compare_cohort(named, on_error="warn", n_jobs=n_jobs, **options)
        except TooFewError as few:
            for name, reason in few.skipped.items():
                warn(f"{name} is skipped: {reason}")
            if not (usable := few.usable):
                raise
            inputs.skipped |= few.skipped
        else:
            inputs.skipped |= cohort.skipped
            cohort.skipped.update(inputs.skipped)  # for the report's list
            return cohort
    try:
        return compare_references(named[usable[0]].load(), **options)
    except Exception as error:
        raise ValueError(f"{usable[0]}: {format_error(error)}") from error


def _run_contrast(
    args: Namespace,
    groups: list[list[Path]],
    loaders: dict[Path, CommandLoader],
    options: dict[str, Any],
) -> "ReportMixin":
    """Test the conditions. A file that cannot be opened takes its partner with it."""
    from ..compare.contrast._compare import compare_contrast

    if both := set(groups[0]) & set(groups[1]):
        raise ValueError(f"{min(both)} is in both conditions.")
    several = max(map(len, groups)) > 1
    if several and not args.unpaired and len(groups[0]) == len(groups[1]):
        pairs = [
            pair for pair in zip(*groups, strict=True) if set(pair) <= set(loaders)
        ]
        groups = [[pair[side] for pair in pairs] for side in (0, 1)]
    a, b = ([loaders[path] for path in group if path in loaders] for group in groups)
    if several and min(len(a), len(b)) < 2:
        raise ValueError(
            "Each condition needs at least two usable recordings, or both one."
        )
    paired = False if args.unpaired else None
    return compare_contrast(
        a, b, paired=paired, names=args.names, n_jobs=args.jobs, **options
    )
