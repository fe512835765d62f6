"""Running jobs through joblib."""

import warnings
from collections.abc import Callable
from typing import TypeVar

from joblib import Parallel, delayed

from .._messages import suppress_info_logs, track_progress

T = TypeVar("T")


def in_parallel(
    work: Callable[..., T], jobs: list[tuple], n_jobs: int | None, title: str
) -> list[T]:
    """Return the result of each job's arguments, in order."""
    # Threads share the log level and warning filters, and restore each other's wrongly.
    with suppress_info_logs(), warnings.catch_warnings():
        results = Parallel(n_jobs, return_as="generator")(
            delayed(work)(*job) for job in jobs
        )
        return list(track_progress(results, title, len(jobs)))
