"""Hold a ready lead field at infinity: read it, save it, and match it to a cap."""

import re
from pathlib import Path

import mne
import numpy as np

from .._cells import check_numbers, is_index, parse_numbers, read_cells
from .._checks import check_names
from .._docs import fill_doc
from .._messages import format_names, warn
from .._typing import Array, FileName
from ..electrodes._cap import Cap
from ..electrodes._placement import check_electrode_count, is_auto
from ..electrodes._roles import get_eeg_names

# A cap's mean potential is some 5 to 30% of the signal; rounding leaves far less.
_VANISHING = 1e-4


class LeadField:
    """The potential of each source at each electrode, referenced to infinity.

    Pass it as ``head`` to reuse a head model that is slow to solve.

    Parameters
    ----------
    ch_names : list of str
        The channels.
    gain : array, shape (n_channels, n_sources)
        The potentials. Their unit does not matter for REST.

    Attributes
    ----------
    ch_names : list of str
        The channels.
    gain : array, shape (n_channels, n_sources)
        The potentials.

    See Also
    --------
    make_lead_field, read_lead_field
    """

    def __init__(self, ch_names: list[str], gain: Array) -> None:
        self.ch_names = check_names(ch_names)
        self.gain = np.array(gain, dtype=float)
        if self.gain.ndim != 2 or len(self.gain) != len(self.ch_names):
            raise ValueError(
                f"gain must have one row for each of the {len(self.ch_names)} channels "
                f"and one column per source, but its shape is {self.gain.shape}."
            )
        if not (np.isfinite(self.gain).all() and self.gain.any()):
            raise ValueError(
                "The lead field holds NaN or infinite values, or only zeros. Check the "
                "electrode positions it was computed from."
            )

    def __repr__(self) -> str:
        return "<LeadField | {} channels × {} sources>".format(*self.gain.shape)

    @fill_doc
    def save(self, fname: FileName, *, overwrite: bool = False) -> None:
        """Write the MATLAB toolbox's text matrix: a row per source, without names.

        Parameters
        ----------
        fname : path-like
            The file, usually ending in ``.dat`` or ``.txt``.
        %(overwrite)s

        See Also
        --------
        read_lead_field
        """
        from ..io._atomic import write_atomically  # Only files need its imports.

        with (
            write_atomically(fname, overwrite) as path,
            path.open("w", encoding="utf-8") as file,
        ):
            np.savetxt(file, self.gain.T, "%.17g")


def read_lead_field(fname: FileName, ch_names: list[str]) -> LeadField:
    """Read a lead field from a text matrix, as the MATLAB toolbox stores it.

    Numbers may be separated by spaces, tabs, commas or semicolons, and have decimal
    commas where that is unambiguous. The channels may be the columns or the rows.

    Parameters
    ----------
    fname : path-like
        The file.
    ch_names : list of str
        The file's channels, in its order. If the file has a header with these names,
        any order will do.

    Returns
    -------
    lead_field : LeadField
        For use as ``head``.
    """
    ch_names = check_names(ch_names)
    path = Path(fname).expanduser()
    try:
        header, labels, matrix = _split_table(read_cells(path))
        gain = _orient_by_channel(matrix, header, labels, ch_names)
    except ValueError as error:
        raise ValueError(f"Cannot read the lead field {path.name}: {error}") from None
    return LeadField(ch_names, gain)


def _split_table(table: dict[int, list[str]]) -> tuple[list[str], list[str], Array]:
    """Return a table's header, its row labels, and its numbers as a matrix."""
    header: list[str] = []
    labels: list[str] = []
    rows: dict[int, list[str]] = {}
    has_labels = 2 * sum(_is_word(cells[0]) for cells in table.values()) > len(table)
    for number, cells in table.items():
        rest = cells[1:] if has_labels else cells
        if not rows and (2 * sum(map(_is_word, rest)) >= len(rest) or is_index(cells)):
            header = cells
            continue
        if has_labels:
            labels.append(cells.pop(0))
        check_numbers(number, cells)
        if len(cells) != (width := len(next(iter(rows.values()), cells))):
            raise ValueError(
                f"line {number} has {len(cells)} numbers, and those before it "
                f"{width}. The file may be cut off or mix separators."
            )
        rows[number] = cells
    if not rows:
        raise ValueError("it holds no rows of numbers.")
    matrix = parse_numbers(rows)
    if is_index(row[0] for row in rows.values()):
        matrix = matrix[:, 1:]
    return header, labels, matrix


def _is_word(cell: str) -> bool:
    """Tell whether a cell is a title or name, rather than a number or a gap."""
    return not re.fullmatch(r"[-+\d.,eE ]*|[-+]?(nan?|inf)", cell, re.IGNORECASE) or (
        re.fullmatch(r"[eE]\d+", cell) is not None
    )


def _orient_by_channel(
    matrix: Array, header: list[str], labels: list[str], ch_names: list[str]
) -> Array:
    """Return the matrix with one row for each of ``ch_names``, in that order."""
    n = len(ch_names)
    for names, by_channel in ((header[-n:], matrix.T), (labels, matrix)):
        if len(by_channel) == len(names) == n:
            keys = [name.strip().lower() for name in names]
            wanted = [name.strip().lower() for name in ch_names]
            if sorted(keys) == sorted(wanted):
                return by_channel[[keys.index(name) for name in wanted]]
            if set(keys) & set(wanted):
                raise ValueError(
                    "it names other channels than ch_names, such as "
                    f"{min(set(keys) ^ set(wanted))!r}. Make the names agree."
                )
    if matrix.shape == (n, n):
        raise ValueError(
            "it is square, so its channels could be the rows or the columns. Add a "
            "first line with the channel names."
        )
    if n not in matrix.shape:
        raise ValueError(
            "it has {} rows and {} columns, and neither matches the {} channel names. "
            "Name exactly the file's channels.".format(*matrix.shape, n)
        )
    return matrix if len(matrix) == n else matrix.T


def match_lead_field(head: mne.Forward | LeadField, cap: Cap) -> LeadField:
    """Return the rows of a ready lead field for a cap's channels, in their order."""
    given = head if isinstance(head, LeadField) else _convert_forward(head)
    if not is_auto(cap.montage):
        raise ValueError("A ready lead field needs no positions. Leave montage out.")
    row_of = {name: row for row, name in enumerate(given.ch_names)}
    # No lead field could hold a channel without a position, so those are not required.
    if missing := [n for n in cap.drop_bads(cap.identified) if n not in row_of]:
        raise ValueError(
            f"The lead field has no row for {format_names(missing)}. Compute it for "
            "this recording, match the channel names, or mark these channels as bad."
        )
    found = [name for name in cap.scalp if name in row_of]
    good = given.gain[[row_of[name] for name in cap.drop_bads(found)]]
    check_electrode_count(len(good))
    _check_unreferenced(given.gain)
    _check_unreferenced(good)
    cap.warn_unused_channels(found)
    return LeadField(found, given.gain[[row_of[name] for name in found]])


def _check_unreferenced(gain: Array) -> None:
    """Raise if a gain is referenced to the average or to one electrode."""
    sizes = np.linalg.norm(gain, axis=1)
    floor = _VANISHING * np.sqrt(np.mean(sizes**2))
    if np.linalg.norm(gain.mean(axis=0)) < floor:
        problem = "average-referenced, so REST would give the average reference"
    elif sizes.min() < floor:
        problem = "referenced to an electrode, so REST would give that reference"
    else:
        return
    raise ValueError(
        f"The lead field is already {problem}. Pass one that is referenced to "
        "infinity, such as the result of make_lead_field."
    )


def _convert_forward(forward: mne.Forward) -> LeadField:
    """Return a Forward's EEG gain, and warn if its zero may not be infinity."""
    if not mne.pick_types(forward["info"], eeg=True, exclude=[]).size:
        raise ValueError("This Forward has no EEG channels. Compute it with eeg=True.")
    names = get_eeg_names(forward["info"])
    message = (
        "The Forward is used as given. If it comes from a BEM, its zero is the "
        "solver's and not infinity, which biases REST. For a zero at infinity pass "
        "the BEM itself: head=bem, trans=trans, src=src."
    )
    channels = [ch for ch in forward["info"]["chs"] if ch["ch_name"] in names]
    if any(np.nan_to_num(channel["loc"][3:6]).any() for channel in channels):
        warn(
            "This Forward's channels carry a reference electrode, so MNE computed it "
            "against that electrode and not against infinity. It is used as given. "
            "For a zero at infinity pass the BEM or sphere model itself as head."
        )
    elif np.allclose(forward["mri_head_t"]["trans"], np.eye(4)):
        mne.utils.logger.info(message)
    else:  # A Forward does not name its conductor, but a coregistration hints at a BEM.
        warn(message)
    rows = [forward["sol"]["row_names"].index(name) for name in names]
    return LeadField(names, forward["sol"]["data"][rows])
