"""Hold a lead field at infinity, and read and save it as text."""

from pathlib import Path

import numpy as np

from .._checks import check_names
from .._docs import fill_doc
from .._typing import Array, FileName
from ..io._atomic import write_atomically
from ._lead_field_files import read_gain_table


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
    return LeadField(ch_names, read_gain_table(Path(fname).expanduser(), ch_names))
