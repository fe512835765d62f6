"""Whatever a message tells users to type must exist."""

import ast
import inspect
import re
from functools import reduce

import mne
import mne_connectivity
import pytest

import mne_rest
from mne_rest._messages import MessageLog, format_option
from mne_rest.analysis.methods._table import METHODS
from mne_rest.cli._main import _make_parser

from helpers import ROOT


def iter_texts(tree):
    """Yield the strings of a module that are no docstrings."""
    docstrings = {id(x.value) for x in ast.walk(tree) if isinstance(x, ast.Expr)}
    for node in ast.walk(tree):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_text and id(node) not in docstrings and " " in node.value:
            yield node.value


@pytest.fixture(scope="module")
def trees():
    paths = (ROOT / "mne_rest").rglob("*.py")
    return [
        ast.parse(path.read_text("utf-8")) for path in paths if path.stem != "_docs"
    ]


@pytest.fixture(scope="module")
def text(trees):
    return "\n".join(each for tree in trees for each in iter_texts(tree))


@pytest.fixture(scope="module")
def flags():
    (commands,) = _make_parser()._subparsers._group_actions
    return {
        x for each in commands.choices.values() for x in each._option_string_actions
    }


@pytest.fixture(scope="module")
def callables():
    """The public functions and methods, ours and those that we send users to."""
    spaces = [mne_rest, mne_rest.measures, mne_rest.simulation, mne_connectivity]
    spaces += [mne, mne.io, mne.channels, mne.io.BaseRaw, mne.Epochs, mne.Evoked]
    spaces += [x for _, x in inspect.getmembers(mne_rest, inspect.isclass)]
    return [
        (name, member)
        for space in spaces
        for name, member in inspect.getmembers(space)
        if not name.startswith("_")
    ]


def test_flags_exist(text, flags):
    named = set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text))
    assert len(named) > 10
    assert not named - flags


def test_options_that_are_spelt_for_both_exist_in_both(trees, flags):
    names = {
        node.args[0].value
        for tree in trees
        for node in ast.walk(tree)
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") in ("format_option", "mention_option")
        and isinstance(node.args[0], ast.Constant)
    }
    with MessageLog(for_command=True):
        spelt = set(map(format_option, names))
    assert len(spelt) > 5
    assert not spelt - flags


def test_qualified_names_exist(text):
    named = set(re.findall(r"\b(mne(?:_rest)?)\.([\w.]*\w)", text))
    assert len(named) > 5
    for package, path in named:
        reduce(getattr, path.split("."), {"mne": mne, "mne_rest": mne_rest}[package])


def test_functions_and_arguments_exist(text, callables):
    functions = [x for _, x in callables if inspect.isfunction(x)]
    functions += [each.make_estimator for each in METHODS.values()]
    known = {name for name, _ in callables}
    known |= {name for x in functions for name in inspect.signature(x).parameters}
    known |= {"per_segment", "keep_axes", "scale"}  # among **options
    known |= {"mne_rest", "n_segments"}  # the package, and a measure in its tables
    advised = r"\b(?:[Cc]all|[Uu]se|[Pp]ass|[Gg]ive|with|[Ss]et) ([a-z]+(?:_[a-z]+)+)\b"
    named = {*re.findall(advised, text), *re.findall(r"\b([a-z_]{3,})=", text)}
    assert len(named) > 30
    assert sorted(named - known) == []
