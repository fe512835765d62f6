"""Messages on one line, in the command's own terms."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .._messages import format_error

_AS_OPTIONS = {
    "overwrite=True": "--overwrite",
    "montage=....": "--montage.",
    "montage=...": "--montage",
    " or as a DigMontage": " or file",
    'prior="robust"': "--prior robust",
    "recording_ref=": "--recording-ref ",
    "recording_ref": "--recording-ref",
    "as bad, or use": "as bad (--bads), or use",
    "pass paired=False": "pass --unpaired",
    "exceed reject": "exceed --reject",
    "picks names": "--picks names",
    "info['bads']": "--bads",
    "Channels given another type": "In Python, channels given another type",
    "with set_montage": "with set_montage in Python",
    "Use set_channel_types": "Use set_channel_types in Python",
    "with del_proj": "with del_proj in Python",
    "in derivations.": "in derivations, with rest_from_derivations in Python.",
    "Give derivations=": "In Python, give rest_from_derivations derivations=",
    "as in ['T9', 'T10'] or ['EXG1', 'EXG2']": "as in T9+T10 or EXG1+EXG2",
}


def in_command_terms(message: object) -> str:
    """Return a message on one line, with options in place of Python's arguments."""
    text = format_error(message)
    for argument, option in _AS_OPTIONS.items():
        text = text.replace(argument, option)
    return text


def complain(kind: str, message: object) -> None:
    """Print a warning or an error."""
    print(f"mne-rest: {kind}: {in_command_terms(message)}", file=sys.stderr)


@contextmanager
def warnings_as_lines(prefix: str = "") -> Iterator[None]:
    """Show the warnings about data, and hide those meant for programmers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for kind in (RuntimeWarning, UserWarning):
            warnings.simplefilter("default", kind)
        warnings.filterwarnings("ignore", "(?i).*deprecated")
        warnings.showwarning = lambda text, *_, **__: complain(
            "warning", f"{prefix}{text}"
        )
        yield
