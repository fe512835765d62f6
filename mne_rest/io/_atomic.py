"""Write files atomically: either whole or not at all."""

import os
import shutil
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from filelock import BaseFileLock, FileLock, Timeout

from .._messages import format_option
from .._typing import FileName

TEMP_PREFIX = ".mne-rest-"  # how the name of a folder with unfinished files begins


def check_target(
    fname: FileName, overwrite: bool, inputs: Collection[Path] = ()
) -> Path:
    """Return the path to write to, or raise if it is taken or is one of ``inputs``."""
    path = Path(fname).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give a file name.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it.")
    if path.exists() and any(f.exists() and path.samefile(f) for f in inputs):
        raise FileExistsError(f"{path} is an input. Write to another name.")
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(
            f"{path} exists. Pass {format_option('overwrite', True)} to replace it."
        )
    return path


@contextmanager
def write_atomically(
    fname: FileName, overwrite: bool, inputs: Collection[Path] = ()
) -> Iterator[Path]:
    """Yield a temporary path, and on success move all files beside it into place."""
    path = check_target(fname, overwrite, inputs)
    with _make_scratch_folder(path.parent) as folder:
        yield folder / path.name
        # The named file goes last, so that it never points at missing companions.
        written = sorted(folder.iterdir(), key=lambda f: f.name == path.name)
        targets = [
            check_target(path.with_name(f.name), overwrite, inputs) for f in written
        ]
        for file, target in zip(written, targets, strict=True):
            if target.exists() and not target.is_symlink():
                shutil.copymode(target, file)
            file.replace(target)


@contextmanager
def _make_scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a temporary folder, and hold a lock that shows it to be in use."""
    folder = parent / f"{TEMP_PREFIX}{uuid4().hex[:12]}"
    lock = FileLock(f"{folder}.lock")
    try:
        with suppress(NotImplementedError):  # Some network drives have no locks.
            lock.acquire()
        folder.mkdir()
        yield folder
    finally:
        _remove_scratch_folder(folder, lock)


def _remove_scratch_folder(folder: Path, lock: BaseFileLock) -> None:
    """Remove a temporary folder, and then the lock that is held on it."""
    shutil.rmtree(folder, ignore_errors=True)
    lock.release()
    with suppress(OSError):
        Path(lock.lock_file).unlink()


def remove_leftovers(parent: Path) -> None:
    """Remove the temporary folders of runs that were killed, but not of live ones.

    The operating system frees a process's locks however it ends.
    """
    for path in sorted(parent.glob(f"{TEMP_PREFIX}*")):
        folder = path.with_name(path.name.removesuffix(".lock"))
        lock = FileLock(f"{folder}.lock", timeout=0)
        with suppress(Timeout, NotImplementedError, OSError):
            # A new lock's owner may be just about to take it.
            if folder.exists() or time.time() - path.stat().st_mtime > 1:
                lock.acquire()
                _remove_scratch_folder(folder, lock)


@contextmanager
def create_folder_if_used(folder: Path, create: bool = True) -> Iterator[None]:
    """Create a folder and its parents, and on exit remove those that stayed empty."""
    made = [each for each in (folder, *folder.parents) if create and not each.exists()]
    try:
        if made:
            folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for each in made:
            with suppress(OSError):
                each.rmdir()
