"""Work through many files, and print each warning or error on one line."""

import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import chdir, contextmanager, nullcontext
from io import TextIOWrapper
from pathlib import Path
from typing import Any, NamedTuple

import mne
from joblib import Parallel, delayed
from tqdm import tqdm

from .._messages import MessageLog, format_error, format_names, track_progress
from ..io._atomic import remove_leftovers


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


def print_problem(kind: str, message: object) -> None:
    """Print a "warning" or an "error" on one line of standard error."""
    tqdm.write(f"mne-rest: {kind}: {format_error(message)}", sys.stderr)


def print_shared_warnings(paths_by_text: dict[str, list[Path]]) -> None:
    """Print each warning once, with its file or the number of its files."""
    for text, paths in paths_by_text.items():
        distinct = list(dict.fromkeys(map(str, paths)))
        where = distinct[0]
        if len(distinct) > 1:
            where = f"{len(distinct)} files ({format_names(distinct, 3)})"
        print_problem("warning", f"{where}: {text}")


def allow_any_character() -> None:
    """Escape what the output's encoding lacks, as when Windows redirects it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def catch_warnings(show: Callable[[str], None]) -> Iterator[None]:
    """Give warnings about the data to ``show``, and hide those for programmers.

    Within this context, messages name the command's options.
    """
    with warnings.catch_warnings(), MessageLog(for_command=True):
        warnings.simplefilter("ignore")
        for kind in (RuntimeWarning, UserWarning):
            warnings.simplefilter("default", kind)
        warnings.filterwarnings("ignore", "(?i).*deprecated")
        warnings.showwarning = lambda text, *_, **__: show(str(text))
        yield
