"""Write files atomically: either whole or not at all."""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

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
    with TemporaryDirectory(dir=path.parent, prefix=TEMP_PREFIX) as folder:
        yield Path(folder) / path.name
        # The named file goes last, so that it never points at missing companions.
        written = sorted(Path(folder).iterdir(), key=lambda f: f.name == path.name)
        targets = [
            check_target(path.with_name(f.name), overwrite, inputs) for f in written
        ]
        for file, target in zip(written, targets, strict=True):
            if target.exists() and not target.is_symlink():
                shutil.copymode(target, file)
            file.replace(target)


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
