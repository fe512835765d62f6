"""Open recordings that may still be files, in the process that analyses them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import mne

from .._checks import check_instance
from .._global_state import suppress_info_logs
from .._messages import relay_library_warnings
from .._mne_private import load_or_copy
from .._samples import get_source_path
from .._typing import Instance
from ._read import open_recording


class RecordingLoader:
    """A recording in memory, or the path of one that is opened when it is needed."""

    def __init__(self, source: Instance | Path) -> None:
        self.source = source
        self._opened: Instance | None = None

    def __getstate__(self) -> dict[str, Any]:
        # An open file cannot be sent to a worker, which opens its own.
        return vars(self) | {"_opened": None, "source": preload_epochs(self.source)}

    @property
    def name(self) -> str:
        """The name of the recording's file, or an empty string if it has none."""
        if isinstance(self.source, Path):
            return self.source.name
        return get_source_path(self.source).name

    def open(self, keep: bool = False) -> Instance:
        """Return the recording, for its header. With ``keep``, it stays open."""
        if not isinstance(self.source, Path):
            return self.source
        inst = self._opened
        if inst is None:
            with suppress_info_logs(), relay_library_warnings():
                inst = self._read(self.source)
        if keep:
            self._opened = inst
        return inst

    def load(self) -> Instance:
        """Return the recording, ready for its samples to be analysed."""
        return self.open()

    def _read(self, path: Path) -> Instance:
        """Open the file without loading its samples."""
        return open_recording(path)


def preload_epochs(source: Any) -> Any:
    """Load a copy of epochs, which may hold an open file. Return all else as it is."""
    if not isinstance(source, mne.BaseEpochs) or source.preload:
        return source
    with suppress_info_logs():
        return load_or_copy(source, copy=True)


RecordingLike: TypeAlias = Instance | str | PathLike | RecordingLoader


def make_loader(recording: RecordingLike) -> RecordingLoader:
    """Return the loader of a recording or a file name."""
    if isinstance(recording, RecordingLoader):
        return recording
    if isinstance(recording, str | PathLike):
        # A worker may be in another folder.
        return RecordingLoader(Path(recording).expanduser().absolute())
    check_instance(recording)
    return RecordingLoader(recording)


def make_named_loaders(
    recordings: Iterable[RecordingLike] | Mapping[str, RecordingLike],
) -> dict[str, RecordingLoader]:
    """Return loaders by name: a dict's keys, or else the files' names, numbered."""
    if isinstance(recordings, Mapping):
        return {str(name): make_loader(each) for name, each in recordings.items()}
    loaders = [make_loader(each) for each in recordings]
    counts = Counter(loader.name for loader in loaders)
    named = {}
    for number, loader in enumerate(loaders, 1):
        if loader.name and counts[loader.name] == 1:
            named[loader.name] = loader
        else:
            named[f"{loader.name or 'recording'} {number}"] = loader
    return named
