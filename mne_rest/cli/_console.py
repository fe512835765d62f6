"""Print the command's warnings and errors, each on one line."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from pathlib import Path

from tqdm import tqdm

from .._messages import MessageLog, format_error, format_names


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
