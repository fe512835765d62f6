"""Work on many files, in parallel if asked, and go on after one that fails."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import chdir, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import mne
from joblib import Parallel, delayed
from tqdm import tqdm

from .._messages import format_error, track_progress
from ..io._atomic import remove_leftovers
from ._console import catch_warnings, print_problem, print_shared_warnings


class _Result(NamedTuple):
    """The line to print for a file, which is its error if it failed, and warnings."""

    line: str
    failed: bool
    warnings: list[str]


def run_batch(
    work: Callable[..., str],
    jobs: dict[Path, tuple],
    n_jobs: int | None,
    folders: Collection[Path],
) -> int:
    """Call ``work`` on each file, print its line, and return the exit status.

    ``work`` writes into ``folders``, and returns a line that begins "Wrote" or "Kept".
    """
    for folder in folders:
        remove_leftovers(folder)
    counts: Counter[str] = Counter()
    warned: dict[str, list[Path]] = {}
    results = Parallel(n_jobs, return_as="generator")(
        delayed(_run_one)(Path.cwd(), work, path, *rest) for path, rest in jobs.items()
    )

    try:
        tracked = track_progress(results, "Files", len(jobs))
        for path, result in zip(jobs, tracked, strict=True):
            counts["Failed" if result.failed else result.line.split()[0]] += 1
            if result.failed:
                # What a file was warned of may explain why it failed.
                print_shared_warnings({text: [path] for text in result.warnings})
                print_problem("error", f"{path}: {result.line}")
            else:
                for text in result.warnings:
                    warned.setdefault(text, []).append(path)
                tqdm.write(result.line, sys.stdout)
                sys.stdout.flush()
    finally:
        results.close()  # After an interruption, this ends the workers.
        for folder in folders:
            remove_leftovers(folder)
        print_shared_warnings(warned)

    if len(jobs) > 1:
        print(
            f"{counts['Wrote']} written, {counts['Kept']} kept, "
            f"{counts['Failed']} failed."
        )
    return 1 if counts["Failed"] else 0


def _run_one(folder: Path, work: Callable[..., str], path: Path, *rest: Any) -> _Result:
    """Call ``work`` on one file, and return what is to be printed about it."""
    texts: list[str] = []
    # joblib keeps its workers, and they keep the folder that they began in.
    in_folder = nullcontext() if os.getcwd() == str(folder) else chdir(folder)
    with in_folder, catch_warnings(texts.append), mne.use_log_level("warning"):
        try:
            return _Result(work(path, *rest), False, texts)
        except Exception as error:
            return _Result(format_error(error), True, texts)
