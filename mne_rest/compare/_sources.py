"""Recordings that may still be files, to be opened where they are analysed."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from .._checks import check_instance
from .._messages import as_own_warnings, format_error, suppress_info_logs
from .._typing import Instance
from ..io._read import get_source_name, open_recording


class Recipe(PathLike):
    """A file, and what is to be done to it. The command makes its own kind."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __fspath__(self) -> str:
        return str(self.path)

    def open(self, header_only: bool) -> Instance:
        """Return the recording, whose samples need not be ready if ``header_only``."""
        return open_recording(self.path)


def opened(source: Any, header_only: bool = False) -> Instance:
    """Return a recording, given it or its file. Readers' warnings become ours."""
    if not isinstance(source, str | PathLike):
        return source
    recipe = source if isinstance(source, Recipe) else Recipe(Path(source))
    with suppress_info_logs(), as_own_warnings():
        return recipe.open(header_only)


@contextmanager
def about(name: str) -> Iterator[None]:
    """Name the recording in whatever goes wrong with it."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise ValueError(f"{name}: {format_error(error)}") from error
    except Exception as error:
        error.add_note(f"This happened in {name}.")
        raise


def by_name(recordings: Any) -> dict[str, Any]:
    """Name recordings after their files, and number those that are alike."""
    if isinstance(recordings, Mapping):
        named = {str(name): source for name, source in recordings.items()}
    else:
        sources = list(recordings)
        names = [
            Path(each).name
            if isinstance(each, str | PathLike)
            else get_source_name(each)
            for each in sources
        ]
        named = {
            name
            if name and names.count(name) == 1
            else f"{name or 'recording'} {i + 1}": source
            for i, (name, source) in enumerate(zip(names, sources, strict=True))
        }
    for name, source in named.items():
        if not isinstance(source, str | PathLike):
            check_instance(source)
        elif not isinstance(source, Recipe):  # A worker may be in another folder.
            named[name] = Path(source).expanduser().absolute()
    return named
