"""What a method of comparison is, and what it returns for one reference."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from .._typing import Array
from ._bands import Band, bins_of


@dataclass
class Estimate:
    """One reference's result, with NaN wherever it is undefined.

    Links are full matrices and channels vectors. ``by_freq`` has the frequencies first,
    and ``numbers`` holds the method's own single numbers, by band and name.
    """

    layout: Literal["links", "channels", "summary"]
    by_band: dict[str, Array]
    freqs: Array | None = None
    by_freq: Array | None = None
    container: Any = None
    numbers: dict[str, dict[str, float]] = field(default_factory=dict)
    times: Array | None = None  # of a trajectory

    @classmethod
    def single(cls, name: str, by_band: dict[str, Any]) -> "Estimate":
        """Wrap one number per band."""
        return cls(
            "summary",
            {band: np.atleast_1d(value) for band, value in by_band.items()},
            numbers={band: {name: value} for band, value in by_band.items()},
        )

    @property
    def items(self) -> list[str]:
        """The names of the method's own numbers."""
        return list(next(iter(self.numbers.values()), ()))

    @classmethod
    def spectral(
        cls, layout: Any, freqs: Array, values: Array, bands: dict[str, Band]
    ) -> "Estimate":
        """Average values per frequency within each band."""
        means = {name: values[bins_of(freqs, b)].mean(0) for name, b in bands.items()}
        return cls(layout, means, freqs, values)

    def undefine(self, flat: Array) -> None:
        """Blank the diagonal, and everything that involves a flat channel."""
        if self.layout == "summary":
            return
        blank = flat
        if self.layout == "links":
            blank = flat | flat[:, None] | np.eye(len(flat), dtype=bool)
        nan = np.where(blank, np.nan, 1.0)
        self.by_band = {name: values * nan for name, values in self.by_band.items()}
        if self.by_freq is not None:
            self.by_freq = self.by_freq * nan


@dataclass(frozen=True)
class Method:
    """``run(signals, bands, **options)`` returns an Estimate by reference label."""

    title: str
    run: Callable[..., dict[str, Estimate]]
    signed: bool = False
    default_band: str = "alpha"
    needs_cycles: bool = False
    has_unit: bool = False
