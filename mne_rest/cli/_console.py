"""Messages on one line, in the command's own terms."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .._messages import cause_of

_AS_OPTIONS = {
    "overwrite=True": "--overwrite",
    "montage=....": "--montage.",
    "montage=...": "--montage",
    " or as a DigMontage": " or file",
    'prior="robust"': "--prior robust",
    "recording_ref=": "--recording-ref ",
}


def complain(kind: str, message: object) -> None:
    """Print a warning or an error."""
    text = cause_of(message)
    for argument, option in _AS_OPTIONS.items():
        text = text.replace(argument, option)
    print(f"mne-rest: {kind}: {text}", file=sys.stderr)


@contextmanager
def warnings_as_lines(prefix: str = "") -> Iterator[None]:
    """Show the warnings about data, and hide those meant for programmers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for kind in (RuntimeWarning, UserWarning):
            warnings.simplefilter("default", kind)
        warnings.showwarning = lambda text, *_, **__: complain(
            "warning", f"{prefix}{text}"
        )
        yield
