"""``mne-rest demo`` and ``mne-rest report``. Each returns the exit status."""

from argparse import Namespace
from collections import Counter
from itertools import count
from pathlib import Path
from typing import Any

import mne

from .._messages import collected_warnings, format_error, heard_warnings
from ..compare._sources import opened
from ..electrodes._cap import Cap
from ..head._lead_field import is_given
from ..io._atomic import check_target
from ..io.bids._layout import is_bids_recording, parse_entities
from ..reference._labelling import default_references
from ._console import complain, in_command_terms
from ._inputs import (
    distinct_files,
    for_recording,
    input_files,
    montage_of,
    rest_options,
    with_datasets_opened,
)
from ._recipe import CommandRecipe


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
    comparison._notes[:] = [
        "These data are simulated: six dipoles and little sensor noise.",
        "They are a best case for REST with the template, since that head made them. "
        "On a real head its error is larger.",
    ]
    _save_report(comparison, output, args.overwrite)
    return 0


def _save_report(comparison: Any, output: Path, overwrite: bool) -> None:
    import matplotlib

    matplotlib.use("Agg")
    comparison.save(output, overwrite=overwrite)
    print(f"Wrote {output}")


def report(args: Namespace) -> int:
    """Compare references on one file or a cohort, or test two conditions."""
    from ..report._page import check_report_name

    check_report_name(args.output)
    args.files, args.versus = [
        with_datasets_opened(paths, args) for paths in (args.files, args.versus)
    ]
    check_target(args.output, args.overwrite, input_files(args))
    rest = rest_options(args)
    montage = montage_of(args)
    groups = [distinct_files(paths) for paths in (args.files, args.versus)]
    if isinstance(rest["head"], Path) and sum(map(len, groups)) > 1:
        raise ValueError(
            "A text lead field names no channels, so it serves one file only."
        )
    if args.filter and not 0 <= args.filter[0] < args.filter[1]:
        raise ValueError("--filter takes two frequencies in Hz, the lower first.")
    if not args.versus and (args.names or args.unpaired):
        raise ValueError("--names and --unpaired go with --versus.")
    recipes: dict[Path, CommandRecipe] = {}
    caps = []
    skipped = {}
    for path in distinct_files(groups[0] + groups[1]):
        try:
            with collected_warnings():  # They come again when it is analysed.
                recipe = CommandRecipe(path, args, rest, montage)
                caps.append(
                    Cap((inst := opened(recipe, header_only=True)).info, montage)
                )
                rest = for_recording(rest, inst)
                if not is_given(rest["head"]):
                    _ = caps[-1].electrodes
        except Exception as error:
            complain("error", f"{path}: {format_error(error)}")
            skipped[str(path)] = format_error(error)
            caps = caps[: len(recipes)]
        else:
            recipes[path] = recipe
            for assumption in caps[-1].assumptions:
                complain("warning", f"{path}: {assumption}")
    if not recipes:
        return 1

    with collected_warnings():
        labels = args.references or default_references(caps)
    head = {key: rest[key] for key in ("head", "trans")}
    references = {"rest": {"scheme": "rest", **rest}} | {
        label: {"scheme": label, **head} if label.lower() == "rrest" else label
        for label in labels
        if label.lower() != "rest"
    }
    options = {key: getattr(args, key) for key in ("method", "bands", "picks")}
    options |= {
        "references": references,
        "montage": montage,
        "reject": args.reject and args.reject / 1e6,
    }
    result = (
        _contrast(args, groups, recipes, options)
        if args.versus
        else _comparison(recipes, skipped, args.jobs, options)
    )
    result._notes.extend(f"{name} is skipped: {why}" for name, why in skipped.items())
    result._notes[:] = map(in_command_terms, result._notes)
    people = [
        [parse_entities(p)["sub"] for p in group if is_bids_recording(p)]
        for group in groups
    ]
    if any(len(set(each)) < len(each) for each in people):
        note = (
            "Some participants have several recordings, which the statistics take as "
            "independent. To avoid that, name one file of each."
        )
        complain("warning", note)
        result._notes.append(note)
    if args.filter:
        result._notes.append(
            "The data were filtered from {:g} to {:g} Hz.".format(*args.filter)
        )
    story = result._story()
    print(f"{result}\n{story.title} {story.verdict}")
    _save_report(result, args.output, args.overwrite)
    return int(bool(skipped))


def _comparison(
    recipes: dict[Path, Any],
    skipped: dict[str, str],
    n_jobs: int | None,
    options: dict[str, Any],
) -> Any:
    """Compare the recordings, and add those that fail to ``skipped``."""
    from ..compare._cohort import TooFewError, compare_cohort
    from ..compare._recording import compare_references

    names = Counter(path.name for path in recipes)
    named = {
        p.name if names[p.name] == 1 else str(p): each for p, each in recipes.items()
    }
    usable = list(named)
    if len(named) > 1:
        try:
            cohort = compare_cohort(named, on_error="warn", n_jobs=n_jobs, **options)
        except TooFewError as few:
            if not (usable := few.usable):
                raise
            skipped |= few.skipped
        else:
            skipped |= cohort.skipped
            cohort.skipped = skipped
            return cohort
    try:
        with heard_warnings() as notes:
            inst = opened(named[usable[0]])
        comparison = compare_references(inst, **options)
    except Exception as error:
        raise ValueError(f"{usable[0]}: {format_error(error)}") from error
    comparison._notes[:0] = notes
    return comparison


def _contrast(
    args: Namespace,
    groups: list[list[Path]],
    recipes: dict[Path, Any],
    options: dict[str, Any],
) -> Any:
    """Test the conditions. A file that cannot be opened takes its partner with it."""
    from ..compare._contrast import compare_contrast

    if both := set(groups[0]) & set(groups[1]):
        raise ValueError(f"{min(both)} is in both conditions.")
    several = max(map(len, groups)) > 1
    if several and not args.unpaired and len(groups[0]) == len(groups[1]):
        pairs = [
            pair for pair in zip(*groups, strict=True) if set(pair) <= set(recipes)
        ]
        groups = [[pair[side] for pair in pairs] for side in (0, 1)]
    a, b = ([recipes[path] for path in group if path in recipes] for group in groups)
    if several and min(len(a), len(b)) < 2:
        raise ValueError(
            "Each condition needs at least two usable recordings, or both one."
        )
    paired = False if args.unpaired else None
    return compare_contrast(
        a, b, paired=paired, names=args.names, n_jobs=args.jobs, **options
    )
