"""Run jobs through joblib, and bring their warnings and notes back."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar

import mne
from joblib import Parallel, delayed

from ._global_state import LOCK, restore_global_state, suppress_info_logs
from ._messages import Message, MessageLog, emit, is_for_command, track_progress

T = TypeVar("T")


def run_in_parallel(
    function: Callable[..., T], jobs: list[tuple], n_jobs: int | None, title: str
) -> list[T]:
    """Call a function with each job's arguments, and return the results in order.

    The jobs' messages are given here, in the order of the jobs. ``title`` labels the
    progress bar.
    """
    results = []
    with LOCK:
        context = (os.getpid(), mne.utils.logger.level, is_for_command())
    with restore_global_state():
        outputs = Parallel(n_jobs, return_as="generator")(
            delayed(_run_job)(function, job, *context) for job in jobs
        )
        for result, messages in track_progress(outputs, title, len(jobs)):
            results.append(result)
            for message in messages:
                emit(message)
    return results


def _run_job(
    function: Callable[..., T], job: tuple, pid: int, log_level: int, for_command: bool
) -> tuple[T, list[Message]]:
    """Run one job in a worker, and return its result with its messages."""
    level = nullcontext() if pid == os.getpid() else mne.use_log_level(log_level)
    log = MessageLog(hold=True, for_command=for_command)
    with log, level, suppress_info_logs():
        return function(*job), log.messages
