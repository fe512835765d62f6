"""Write a column of numbers with one precision."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

MISSING = "–"
_MOST_DECIMALS = 6


@dataclass(frozen=True)
class Precision:
    """The number of decimals, or None for numbers that need an exponent."""

    decimals: int | None

    @classmethod
    def from_values(cls, values: ArrayLike) -> "Precision":
        """Return the precision that gives the largest of some values three digits."""
        sizes = np.abs(np.asarray(values, float))
        largest = sizes[np.isfinite(sizes)].max(initial=0) or 1
        decimals = 2 - int(np.floor(np.log10(largest)))
        return cls(max(decimals, 0) if abs(decimals) <= _MOST_DECIMALS else None)

    def format(self, value: float, sign: str = "+") -> str:
        """Return a number, with its sign even if that is a plus."""
        if np.isnan(value):
            return MISSING
        pattern = ".2e" if self.decimals is None else f".{self.decimals}f"
        return f"{value:{sign}{pattern}}".replace("inf", "∞")

    def format_interval(self, low: float, high: float) -> str:
        """Return an interval, as in "+1.20 to +3.40"."""
        return (
            MISSING if np.isnan(low) else f"{self.format(low)} to {self.format(high)}"
        )
