"""What each command does. Each returns the exit status."""

import warnings
from argparse import Namespace
from itertools import count
from pathlib import Path
from typing import Any

import mne

from .._messages import collected_warnings
from .._typing import Instance, Montage
from ..electrodes._cap import Cap
from ..head._lead_field import is_given
from ..io._staging import check_target, staged
from ..reference._derivations import rest_from_derivations
from ..reference._labelling import default_references
from ..reference._rest import set_rest_reference
from ..reference._stream import stream_derivations, stream_rest
from ._console import complain, warnings_as_lines
from ._inputs import (
    for_pairs,
    for_recording,
    input_files,
    is_of_pairs,
    montage_of,
    open_marked,
    rest_options,
)

FORMATS = {"fif": ".fif", "edf": ".edf", "brainvision": ".vhdr", "eeglab": ".set"}


def demo(args: Namespace) -> int:
    """Print each reference's error on a simulated recording, and write its report."""
    from ..compare._compare import compare_references
    from ..compare._result import check_report_name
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
    from ..compare._cohort import compare_cohort
    from ..compare._compare import compare_references
    from ..compare._result import check_report_name

    check_report_name(args.output)
    check_target(args.output, args.overwrite, input_files(args))
    rest, montage = rest_options(args), montage_of(args)
    if isinstance(rest["head"], Path) and len(set(args.files)) > 1:
        raise ValueError(
            "A text lead field names no channels, so it serves one file only."
        )
    recordings, skipped = {}, {}
    for path in dict.fromkeys(args.files):
        try:
            inst = open_marked(path, args.bads)
            rest = for_recording(rest, inst)
            if is_of_pairs(inst):
                complain("warning", f"{path}: the electrodes are estimated from pairs.")
                inst = rest_from_derivations(inst, montage=montage, **for_pairs(rest))
            with collected_warnings():
                if not is_given(rest["head"]):
                    _ = Cap(inst.info, montage).electrodes
            unique = [other.name for other in args.files].count(path.name) == 1
            recordings[path.name if unique else str(path)] = inst
        except Exception as error:
            complain("error", f"{path}: {error}")
            skipped[path.name] = str(error)
    if not recordings:
        return 1

    with collected_warnings():
        caps = [Cap(inst.info, montage) for inst in recordings.values()]
        labels = args.references or default_references(caps)
    references = {"rest": {"scheme": "rest", **rest}} | {
        label: label for label in labels if label.lower() != "rest"
    }
    options = {"method": args.method, "bands": args.bands, "montage": montage}
    comparison: Any
    if len(recordings) == 1:
        comparison = compare_references(*recordings.values(), references, **options)
    else:
        options |= {"on_error": "warn", "n_jobs": args.jobs}
        comparison = compare_cohort(recordings, references, **options)
        comparison.skipped |= skipped
        skipped = comparison.skipped
    print(comparison)
    _save_report(comparison, args.output, args.overwrite)
    return int(bool(skipped))


def apply(args: Namespace) -> int:
    """Re-reference each file, going on after one that fails."""
    options, montage = rest_options(args), montage_of(args)
    to_folder = args.output.is_dir() or not _suffix(args.output)
    if not to_folder and len(args.files) > 1:
        raise ValueError("With several files, -o must be a folder.")
    if not to_folder and args.format and FORMATS[args.format] != _suffix(args.output):
        raise ValueError(f"--format {args.format} contradicts {args.output.name}.")
    if to_folder and args.output.suffix and not args.output.is_dir():
        raise ValueError(
            f"-o must end in {', '.join(FORMATS.values())}, or be an existing folder, "
            f"not {args.output.name}."
        )
    written: list[Path] = []
    for path in args.files:
        with warnings_as_lines(f"{path}: "):
            try:
                inst = open_marked(path, args.bads)
                target = _name_in_folder(args, path, inst) if to_folder else args.output
                if target in written:
                    raise ValueError(f"An earlier file has already become {target}.")
                inputs = input_files(args, inst)
                with staged(target, args.overwrite, inputs) as scratch:
                    _write(
                        _at_infinity(inst, montage, args.recording_ref, options),
                        scratch,
                    )
            except Exception as error:
                complain("error", f"{path}: {str(error) or type(error).__name__}")
            else:
                written.append(target)
                print(f"Wrote {target}")
    return int(len(written) < len(args.files))


def _suffix(path: Path) -> str | None:
    name = path.name.removesuffix(".gz") if path.name.endswith(".fif.gz") else path.name
    return next((end for end in FORMATS.values() if name.endswith(end)), None)


def _name_in_folder(args: Namespace, path: Path, inst: Instance) -> Path:
    args.output.mkdir(parents=True, exist_ok=True)
    stem = Path(path.name.removesuffix(".gz")).stem
    for ending in ("_raw", "-raw", "_epo", "-epo"):
        stem = stem.removesuffix(ending)
    suffix = FORMATS[args.format or "fif"]
    if suffix == ".fif":
        suffix = "-epo.fif" if isinstance(inst, mne.BaseEpochs) else "_raw.fif"
    return args.output / f"{stem}_rest{suffix}"


def _at_infinity(
    inst: Instance, montage: Montage, recording_ref: str | None, options: dict[str, Any]
) -> Instance:
    options, continuous = for_recording(options, inst), isinstance(inst, mne.io.BaseRaw)
    if is_of_pairs(inst):
        if recording_ref:
            raise ValueError(
                "The channels are pairs, so --recording-ref does not apply."
            )
        convert = stream_derivations if continuous else rest_from_derivations
        return convert(inst, montage=montage, **for_pairs(options))
    if continuous:
        return stream_rest(inst, montage, recording_ref, **options)
    return set_rest_reference(
        inst, montage=montage, recording_ref=recording_ref, copy=False, **options
    )


def _write(inst: Instance, path: Path) -> None:
    suffix = _suffix(path)
    if suffix == ".fif":
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
            inst.save(path)
    elif isinstance(inst, mne.BaseEpochs) and suffix != ".set":
        raise ValueError("Epochs can be written as FIF or EEGLAB (.set) only.")
    else:
        # One range for all would spend EDF's 16 bits on the largest channel.
        options = {"physical_range": "channelwise"} if suffix == ".edf" else {}
        try:
            inst.load_data().export(path, **options)
        except ValueError as error:
            raise ValueError(
                f"{suffix} cannot hold these data ({error}). Write FIF."
            ) from error
