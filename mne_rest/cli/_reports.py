"""``mne-rest demo`` and ``mne-rest report``. Each returns the exit status."""

from argparse import Namespace
from itertools import count
from pathlib import Path
from typing import Any

import mne

from .._messages import cause_of, collected_warnings
from ..electrodes._cap import Cap
from ..head._lead_field import is_given
from ..io._recordings import open_recording
from ..io._staging import check_target
from ..reference._derivations import rest_from_derivations
from ..reference._labelling import default_references
from ._console import complain, warnings_as_lines
from ._inputs import (
    distinct_files,
    for_pairs,
    for_recording,
    input_files,
    is_of_pairs,
    mark_bads,
    montage_of,
    rest_options,
)


def demo(args: Namespace) -> int:
    """Print each reference's error on a simulated recording, and write its report."""
    from ..compare._recording import compare_references
    from ..report._page import check_report_name
    from ..simulation import add_noise, simulate_coupling

    names = (Path(f"mne-rest-demo{f'-{n}' * (n > 1)}.html") for n in count(1))
    output = args.output or next(n for n in names if args.overwrite or not n.exists())
    check_report_name(output)
    check_target(output, args.overwrite)
    cap = mne.channels.make_standard_montage("biosemi64").ch_names
    clean = simulate_coupling(mne.create_info(cap, 200.0, "eeg"), seed=0)
    truth = add_noise(clean, snr=100, seed=0)
    references = {
        "Cz": "Cz",
        "average": "average",
        "REST, sphere": {"scheme": "rest", "head": "sphere"},
        "REST, template": "rest",
    }
    recorded = truth.copy().set_eeg_reference(["Cz"])
    comparison = compare_references(recorded, references, baseline=truth)
    table = comparison.to_data_frame().set_index(["reference", "measure"]).value
    print(f"Error against the known truth, {len(truth.ch_names)} simulated channels")
    print(f"{'':16}{'potentials':>11}{'connectivity':>14}")
    for label in references:
        note = "  (best case: this head made the data)" * ("template" in label)
        errors = table[label, "potential_error"], table[label, "relative_error"]
        print(f"{label:16}{errors[0]:11.1%}{errors[1]:14.1%}{note}")
    _save_report(comparison, output, args.overwrite)
    return 0


def _save_report(comparison: Any, output: Path, overwrite: bool) -> None:
    import matplotlib

    matplotlib.use("Agg")
    comparison.save(output, overwrite=overwrite)
    print(f"Wrote {output}")


def report(args: Namespace) -> int:
    """Compare references on one file, or on a cohort of several."""
    from ..compare._cohort import TooFewError, compare_cohort
    from ..compare._recording import compare_references
    from ..report._page import check_report_name

    check_report_name(args.output)
    check_target(args.output, args.overwrite, input_files(args))
    rest, montage = rest_options(args), montage_of(args)
    if isinstance(rest["head"], Path) and len(set(args.files)) > 1:
        raise ValueError(
            "A text lead field names no channels, so it serves one file only."
        )
    recordings, skipped = {}, {}
    for path in distinct_files(args.files):
        try:
            with warnings_as_lines(f"{path}: "):
                inst = mark_bads(open_recording(path), args.bads)
            rest = for_recording(rest, inst)
            if is_of_pairs(inst):
                complain("warning", f"{path}: the electrodes are estimated from pairs.")
                inst = rest_from_derivations(inst, montage=montage, **for_pairs(rest))
            with collected_warnings():
                cap = Cap(inst.info, montage)
                if not is_given(rest["head"]):
                    _ = cap.electrodes
            for assumption in cap.assumptions:
                complain("warning", f"{path}: {assumption}")
            unique = [other.name for other in args.files].count(path.name) == 1
            recordings[path.name if unique else str(path)] = inst
        except Exception as error:
            complain("error", f"{path}: {cause_of(error)}")
            skipped[str(path)] = cause_of(error)
    if not recordings:
        return 1

    with collected_warnings():
        caps = [Cap(inst.info, montage) for inst in recordings.values()]
        labels = args.references or default_references(caps)
    head = {key: rest[key] for key in ("head", "trans")}
    references = {"rest": {"scheme": "rest", **rest}} | {
        label: {"scheme": label, **head} if label.lower() == "rrest" else label
        for label in labels
        if label.lower() != "rest"
    }
    options = {"method": args.method, "bands": args.bands, "montage": montage}
    comparison: Any = None
    usable = list(recordings)
    if len(usable) > 1:
        try:
            comparison = compare_cohort(
                recordings, references, on_error="warn", n_jobs=args.jobs, **options
            )
            comparison.skipped |= skipped
            usable = list(comparison.comparisons)
        except TooFewError as few:
            if not (usable := few.usable):
                raise
    if comparison is None:
        try:
            comparison = compare_references(
                recordings[usable[0]], references, **options
            )
        except Exception as error:
            raise ValueError(f"{usable[0]}: {cause_of(error)}") from error
    print(comparison)
    _save_report(comparison, args.output, args.overwrite)
    return int(bool(skipped) or len(usable) < len(recordings))
