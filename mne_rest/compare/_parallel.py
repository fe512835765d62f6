"""Running jobs through joblib."""

import warnings
from collections.abc import Callable
from typing import TypeVar

from joblib import Parallel, delayed

from .._messages import progress, without_progress_notes

T = TypeVar("T")


def in_parallel(
    work: Callable[..., T], jobs: list[tuple], n_jobs: int | None, title: str
) -> list[T]:
    """Return the result of each job's arguments, in order."""
    # Threads share the log level and warning filters, and restore each other's wrongly.
    with without_progress_notes(), warnings.catch_warnings():
        results = Parallel(n_jobs, return_as="generator")(
            delayed(work)(*job) for job in jobs
        )
        return list(progress(results, title, len(jobs)))
