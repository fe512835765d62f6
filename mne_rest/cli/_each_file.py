"""Working on files one by one or at once, going on after one that fails."""

from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import Any

import mne
from joblib import Parallel, delayed

from .._messages import format_error
from ._console import complain, warnings_as_lines


def for_each_file(
    work: Callable[..., str], jobs: dict[Path, tuple], n_jobs: int | None
) -> int:
    """Print what the work says of each file, and return the exit status."""
    results = Parallel(n_jobs, return_as="generator")(
        delayed(_attempt)(Path.cwd(), work, path, *rest) for path, rest in jobs.items()
    )
    status = 0
    for done, line in results:
        if done:
            print(line, flush=True)
        else:
            status = 1
            complain("error", line)
    return status


def _attempt(
    folder: Path, work: Callable[..., str], path: Path, *rest: Any
) -> tuple[bool, str]:
    # joblib keeps its workers, and they keep the folder that they began in.
    with chdir(folder), warnings_as_lines(f"{path}: "), mne.use_log_level("warning"):
        try:
            return True, work(path, *rest)
        except Exception as error:
            return False, f"{path}: {format_error(error)}"
