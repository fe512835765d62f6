"""Print the command's warnings and errors, each on one line."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .._messages import MessageLog, format_error


def print_problem(kind: str, message: object) -> None:
    """Print a "warning" or an "error" on one line of standard error."""
    print(f"mne-rest: {kind}: {format_error(message)}", file=sys.stderr)


@contextmanager
def print_warnings(prefix: str = "") -> Iterator[None]:
    """Print warnings about the data as lines, and hide those for programmers.

    Within this context, messages name the command's options.
    """
    with warnings.catch_warnings(), MessageLog(for_command=True):
        warnings.simplefilter("ignore")
        for kind in (RuntimeWarning, UserWarning):
            warnings.simplefilter("default", kind)
        warnings.filterwarnings("ignore", "(?i).*deprecated")
        warnings.showwarning = lambda text, *_, **__: print_problem(
            "warning", f"{prefix}{text}"
        )
        yield
