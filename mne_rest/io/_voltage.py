"""Recognise the units of voltage, however a file spells them."""

import re

_SPELLINGS = {
    1.0: "",
    1e-3: "m|milli",
    1e-6: "u|µ|μ|\x83\xca|micro|mc",
    1e-9: "n|nano",
}


def parse_voltage(unit: str) -> float | None:
    """Return a unit's size in volts, or None if it is not a voltage."""
    for size, prefix in _SPELLINGS.items():
        if re.fullmatch(rf"({prefix}) ?v(olts?)?", unit.strip(), re.IGNORECASE):
            return size
    return None
