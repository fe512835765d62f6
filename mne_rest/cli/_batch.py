"""Work on many files, in parallel if asked, and go on after one that fails."""

from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import Any

import mne
from joblib import Parallel, delayed

from .._messages import format_error
from ._console import print_problem, print_warnings


def run_batch(
    work: Callable[..., str], jobs: dict[Path, tuple], n_jobs: int | None
) -> int:
    """Call ``work`` on each file, print its line, and return the exit status."""
    results = Parallel(n_jobs, return_as="generator")(
        delayed(_run_one)(Path.cwd(), work, path, *rest) for path, rest in jobs.items()
    )
    status = 0
    for done, line in results:
        if done:
            print(line, flush=True)
        else:
            status = 1
            print_problem("error", line)
    return status


def _run_one(
    folder: Path, work: Callable[..., str], path: Path, *rest: Any
) -> tuple[bool, str]:
    """Call ``work`` on one file, and return whether it succeeded and its line."""
    # joblib keeps its workers, and they keep the folder that they began in.
    with chdir(folder), print_warnings(f"{path}: "), mne.use_log_level("warning"):
        try:
            return True, work(path, *rest)
        except Exception as error:
            return False, f"{path}: {format_error(error)}"
