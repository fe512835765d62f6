"""Parse the command's arguments, run its subcommand, and return the exit status."""

import argparse
import ast
import os
import re
import signal
import sys
import threading
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import NoReturn

import mne

from .._version import __version__
from ..electrodes._labels import look_up_site
from ..io._write import FORMATS
from ..reference._estimator import DEFAULT_REG
from ..reference.rest._settings import PRIORS
from ._apply import run_apply
from ._batch import allow_any_character, catch_warnings, print_problem
from ._demo import run_demo
from ._report import run_report

_INTERRUPTED = 130
_REST_DEFAULTS = {"head": "template", "reg": DEFAULT_REG, "prior": "uniform"}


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


class _Parser(argparse.ArgumentParser):
    """An argument parser whose errors take one line."""

    def error(self, message: str) -> NoReturn:
        """Print the error, and exit with status 2."""
        self.exit(2, f"mne-rest: error: {message} (see {self.prog} --help)\n")


def _parse_path(text: str) -> Path:
    """Return an argument as a path, with ~ expanded."""
    return Path(text).expanduser()


def _parse_reg(text: str) -> float | str:
    """Return the argument of --reg as a number or as "toolbox"."""
    try:
        return text if text == "toolbox" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError("give a number or 'toolbox'") from None


def _parse_band(text: str) -> str | tuple[float, float]:
    """Return a band such as 4-7.5 as its limits in Hz, and a name as it is."""
    if re.fullmatch(r"\d+\.?\d*", text):
        raise argparse.ArgumentTypeError("join a band's limits in Hz, as in 8-12")
    limits = re.fullmatch(r"(\d+\.?\d*)[-–:](\d+\.?\d*)", text)
    return (float(limits[1]), float(limits[2])) if limits else text


def _parse_read_option(text: str) -> tuple[str, object]:
    """Return the name and value of KEY=VALUE. A value is Python's, or else text."""
    key, equals, value = text.partition("=")
    if not (equals and key.isidentifier()):
        raise argparse.ArgumentTypeError("give KEY=VALUE, such as data_format=int16")
    try:
        return key, ast.literal_eval(
            {"true": "True", "false": "False"}.get(value, value)
        )
    except (ValueError, SyntaxError):
        return key, value


def _make_parser() -> argparse.ArgumentParser:
    """Return the parser of the command and its three subcommands."""
    parser = _Parser(prog="mne-rest", description="EEG referenced to infinity (REST).")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="{demo,apply,report}")

    def add_command(
        name: str, description: str, output: str
    ) -> argparse.ArgumentParser:
        """Add a subcommand with its options for output, and return its parser."""
        subparser = commands.add_parser(name, help=description, description=description)
        subparser.set_defaults(
            run={"demo": run_demo, "apply": run_apply, "report": run_report}[name]
        )
        subparser.add_argument(
            "-o", "--output", type=_parse_path, required=name != "demo", help=output
        )
        subparser.add_argument(
            "--overwrite", action="store_true", help="replace earlier output"
        )
        return subparser

    add_command("demo", "run REST on a simulated recording", "its report, OUT.html")
    apply = add_command(
        "apply",
        "re-reference files to infinity",
        "a .fif, .edf, .bdf, .vhdr or .set file, or a folder",
    )
    report = add_command(
        "report", "report how much a result depends on the reference", "OUT.html"
    )
    for subparser in (apply, report):
        add = subparser.add_argument
        add(
            "files",
            nargs="+",
            type=_parse_path,
            metavar="FILE",
            help="recordings, epochs, a folder of them, or a BIDS dataset's root",
        )
        add("--head", help="template, sphere, or a head model's file")
        add("--trans", help="the head-to-MRI transform of a BEM")
        add("--montage", default="auto", help="the name of a montage, or its file")
        add("--reg", type=_parse_reg, help="noise over signal power, or toolbox")
        add(
            "--prior",
            choices=PRIORS,
            help="use auto, which is accurate and leaves out faulty electrodes; the "
            "default, uniform, matches earlier results",
        )
        add(
            "--recording-ref",
            metavar="REF [REF]",
            help="what the data are against, such as FCz, M1 M2 or auto",
        )
        add("--bads", nargs="+", default=[], metavar="CHANNEL", help="bad channels")
        add(
            "--participant-label",
            nargs="+",
            default=[],
            metavar="LABEL",
            help="of a dataset, only these participants",
        )
        add("--task", nargs="+", default=[], help="of a dataset, only these tasks")
        add(
            "--read-option",
            action="append",
            type=_parse_read_option,
            default=[],
            metavar="KEY=VALUE",
            help="an option for MNE's reader, or scale=1e-6 to correct a wrong unit; "
            "may be repeated",
        )
        add("-j", "--jobs", type=int, help="files worked on at once")

    apply.add_argument(
        "--format",
        choices=[*FORMATS, "same"],
        help="for a folder; fif by default, brainvision for BIDS; same keeps each "
        "input's format, and changes only its EEG",
    )
    add = report.add_argument
    add(
        "--bands",
        nargs="+",
        type=_parse_band,
        metavar="BAND",
        help="such as alpha or 4-7.5",
    )
    add("--method", default="imcoh", help="imcoh by default")
    add("--references", nargs="+", metavar="REF", help="such as average Cz T9+T10")
    add(
        "--versus",
        nargs="+",
        type=_parse_path,
        default=[],
        metavar="FILE",
        help="a second condition, to test the first against",
    )
    add("--condition", help="the response to use from each evoked file")
    add("--unpaired", action="store_true", help="the conditions are different people")
    add(
        "--correction",
        choices=["max_t", "cluster"],
        default="max_t",
        help="test single links or electrodes (the default), or clusters of them",
    )
    add("--names", nargs=2, metavar=("A", "B"), help="the conditions' names")
    add(
        "--filter",
        nargs=2,
        type=float,
        metavar=("LOW", "HIGH"),
        help="band-pass first, in Hz",
    )
    add("--duration", type=float, metavar="S", help="the segments' length in seconds")
    add("--reject", type=float, metavar="UV", help="skip segments that span more µV")
    add("--picks", nargs="+", metavar="CHANNEL", help="analyse only these")
    return parser


def parse_arguments(argv: list[str]) -> Namespace:
    """Parse a command line. ``given`` lists the options of REST that it names."""
    args = _make_parser().parse_args(_join_linked_electrodes(argv))
    args.read_options = dict(getattr(args, "read_option", []))
    args.given = [key for key in _REST_DEFAULTS if getattr(args, key, None) is not None]
    for key, default in _REST_DEFAULTS.items():
        if key not in args.given:
            setattr(args, key, default)
    return args


def _join_linked_electrodes(argv: list[str]) -> list[str]:
    """Turn ``--recording-ref M1 M2`` into ``--recording-ref M1+M2``.

    An option of several values would also take the files that follow it.
    """
    joined: list[str] = []
    for word in argv:
        follows_ref = joined[-2:-1] == ["--recording-ref"] or (
            joined and joined[-1].startswith("--recording-ref=")
        )
        is_electrode = look_up_site(word.upper()) or re.fullmatch(
            r"[A-Z]{1,3}\d+", word
        )
        if follows_ref and is_electrode and not os.path.exists(word):
            joined[-1] += f"+{word}"
        elif joined[-1:] == ["--recording-ref"] or word.startswith("--recording-ref="):
            joined.append(word.replace(",", "+"))
        else:
            joined.append(word)
    return joined
