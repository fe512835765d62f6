"""Run the subcommand that the arguments choose, and turn errors into an exit status."""

import signal
import sys
import threading
from functools import partial

import mne

from ._console import allow_any_character, catch_warnings, print_problem
from ._parser import parse_arguments

_INTERRUPTED = 130


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit status."""
    allow_any_character()
    args = parse_arguments(sys.argv[1:] if argv is None else argv)
    if threading.current_thread() is threading.main_thread():
        # Unwinding, as after Ctrl-C, removes what was half written.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        catch_warnings(partial(print_problem, "warning")),
        mne.use_log_level("warning"),
    ):
        try:
            return args.run(args)
        except KeyboardInterrupt:
            print_problem("error", "interrupted")
            return _INTERRUPTED
        except Exception as error:
            print_problem("error", error)
            return 1
