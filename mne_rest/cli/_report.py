"""Run ``mne-rest report`` on one file, a cohort, or two conditions."""

from argparse import Namespace
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import mne

from .._gaps import mark_gaps
from .._global_state import suppress_info_logs
from .._messages import (
    MessageLog,
    add_note,
    format_error,
    format_names,
    merge_messages,
    relay_library_warnings,
    warn,
)
from .._mne_private import load_or_copy
from .._typing import Instance, Montage
from ..io._atomic import check_target
from ..io._find import find_inputs
from ..io._loading import RecordingLoader
from ..io._read import open_conditions, open_recording
from ..reference.rest._settings import RestSettings
from ..reference.schemes._table import Reference
from ._batch import print_problem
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
    from ..compare._subjects import OpenStudy
    from ..compare.contrast._conditions import Conditions
    from ..report._content import ReportContent
    from ..report._mixin import ReportMixin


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
    # Listing the inputs opens them, and only a file that exists can be one of them.
    inputs = list_input_files(args) if args.output.exists() else []
    check_target(args.output, args.overwrite, inputs)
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
    if not args.versus and args.correction == "cluster":
        raise ValueError("--correction goes with --versus.")
    paths = drop_repeated_paths(groups[0] + groups[1])
    if both := set(groups[0]) & set(groups[1]):
        raise ValueError(f"{min(both)} is in both conditions.")
    loaders = {path: CommandLoader(path, args, settings, montage) for path in paths}
    with MessageLog() as log:
        with merge_messages():
            study, conditions = _open_files(args, groups, loaders, settings, montage)
            if not study.subjects:
                return 1
            result = _analyse_files(args, study, conditions, settings, montage)
        if args.filter:
            add_note(
                "The data were filtered from {:g} to {:g} Hz.".format(*args.filter)
            )
    content = result._make_report_content()
    print(f"{result}\n{content.title} {content.verdict}\n{content.advice}")
    notes = log.merge_repeats() + content.notes
    write_page(replace(content, notes=notes), args.output, args.overwrite)
    if len(paths) > 1:
        n_failed = len(study.skipped)
        print(f"{len(study.recordings)} read, {n_failed} failed.")
    return 1 if study.skipped else 0


def _open_files(
    args: Namespace,
    groups: list[list[Path]],
    loaders: dict[Path, CommandLoader],
    settings: RestSettings,
    montage: Montage,
) -> tuple["OpenStudy", "Conditions | None"]:
    """Return the files as a study, and as two conditions if there is --versus."""
    from ..compare._subjects import list_subjects, open_study
    from ..compare.contrast._conditions import open_contrast

    how = (montage, _print_skipped, settings.recording_ref, not settings.is_precomputed)
    conditions = None
    if args.versus:
        a, b = ([loaders[path] for path in group] for group in groups)
        paired = False if args.unpaired else None
        conditions = open_contrast(a, b, paired, args.names, *how)
        study = conditions.study
    else:
        counts = Counter(path.name for path in loaders)
        named = {
            path.name if counts[path.name] == 1 else str(path): loader
            for path, loader in loaders.items()
        }
        study = open_study(list_subjects(named), *how)
    for recording in study.recordings:
        with MessageLog(recording=recording.name):
            for assumption in recording.header.cap.assumptions:
                warn(assumption)
    return study, conditions


def _print_skipped(name: str, reason: str) -> None:
    """Print why a file or a pair is skipped, and note it for the report."""
    print_problem("error", f"{name}: {reason}")
    add_note(f"{name} is skipped: {reason}")


def _analyse_files(
    args: Namespace,
    study: "OpenStudy",
    conditions: "Conditions | None",
    settings: RestSettings,
    montage: Montage,
) -> "ReportMixin":
    """Test the conditions, or compare references on the recordings that can be used."""
    from ..compare._cohort import run_cohort
    from ..compare._recording import compare_references
    from ..compare._subjects import TooFewError
    from ..compare.contrast._compare import run_contrast
    from ..compare.contrast._result import ContrastComparison
    from ..compare.contrast._specification import make_specification
    from ..compare.contrast._testing import InferenceSettings

    if isinstance(settings.head, Path):  # There is only one file then.
        settings = read_text_lead_field(settings, study.recordings[0].header.cap.info)
    labels = args.references or study.list_default_references()
    references = _configure_references(args, labels, settings)
    options = {
        "baseline": "rest",
        "prior": args.prior if "prior" in args.given else None,
        "recording_ref": settings.recording_ref,
        "method": args.method,
        "bands": args.bands,
        "picks": args.picks,
        "duration": args.duration,
        "reject": args.reject and args.reject / 1e6,
    }
    if conditions:
        baseline, method = options.pop("baseline"), options.pop("method")
        specification = make_specification(references, baseline, method, options, {})
        testing = InferenceSettings(n_jobs=args.jobs, correction=args.correction)
        return ContrastComparison(run_contrast(conditions, specification, testing))
    if len(study.subjects) > 1:
        try:
            return run_cohort(study, references, options, n_jobs=args.jobs)
        except TooFewError:
            if not study.subjects:
                raise
    (recording,) = study.recordings
    try:
        inst = recording.loader.load()
        return compare_references(inst, references, montage=montage, **options)
    except Exception as error:
        raise ValueError(f"{recording.name}: {format_error(error)}") from error


def _configure_references(
    args: Namespace, labels: list[str], settings: RestSettings
) -> dict[str, Reference]:
    """Return the references to compare, with REST first and in its settings."""
    head = {"head": settings.head, "trans": settings.trans}
    references: dict[str, Reference] = {"rest": "rest"}
    if {"head", "reg"} & set(args.given) or args.trans:
        references["rest"] = {"scheme": "rest", "reg": settings.reg, **head}
    for label in labels:
        if label.lower() == "rrest":
            references[label] = {"scheme": label, **head}
        elif label.lower() != "rest":
            references[label] = label
    return references
