"""Interpret each channel label in the context of the others.

A label alone can be ambiguous: C3 is a 10-20 site, but also the third input of bank C
on a BioSemi amplifier.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from ._labels import SPARE_INPUT, Label, look_up_site, parse_label

BANK_SIZE = 32  # inputs per bank
_BANK_EVIDENCE = 3  # labels of one letter that 10-05 does not have
_BANK_LETTERS = "ABCDEFGHI"  # as far as BioSemi's go
_LETTERED = re.compile(r"([A-Z])(\d+)")
_ROW = re.compile(r"([LR][A-Z]|[A-Z][LR])\d+")
_MIRROR = str.maketrans("LR", "RL")
_SPARE = re.compile(r"(X|EXG?|IN|INPUT)\d+|[A-DF-Z](3[3-9]|[4-9]\d|\d{3})")


@dataclass(frozen=True)
class LabelContext:
    """The parsed labels of one recording, and the 10-05 sites that they name."""

    labels: Mapping[str, Label]
    sites: Mapping[str, str]
    bank_labels: frozenset[str]  # the labels that number an amplifier's banks
    spare_inputs: frozenset[str]  # the unused inputs of an amplifier with 10-05 labels


def interpret_labels(labels: Iterable[str]) -> LabelContext:
    """Parse a recording's labels together. The result is cached: do not change it."""
    return _interpret_cached(tuple(labels))


def map_labels_to_sites(labels: Iterable[str]) -> dict[str, str]:
    """Map the labels of one recording to their 10-05 sites, where they have one."""
    return dict(interpret_labels(labels).sites)


@lru_cache(64)
def _interpret_cached(texts: tuple[str, ...]) -> LabelContext:
    """Parse a tuple of labels, and correct each by what the others show."""
    parsed = {text: parse_label(text) for text in texts}
    parsed |= {text: Label(parsed[text].name) for text in _find_cap_rows(parsed)}
    eeg = [label for label in parsed.values() if label.is_eeg]
    banks = find_bank_labels(label.name for label in eeg)
    affixes = Counter(label.affix for label in eeg)
    # Words that most electrodes carry are a style. On a few, they make another channel.
    usual = max(2, max(affixes.values(), default=0) / 2) if len(eeg) > 1 else 1
    taken = {look_up_site(label.name) for label in eeg if label.affix != SPARE_INPUT}
    inputs = find_bank_labels(
        label.name.removeprefix("POL") for label in parsed.values()
    )
    is_net = any(re.fullmatch(r"E([3-9]|\d\d+)", label.name) for label in eeg)
    for text, label in parsed.items():
        if label.affix == SPARE_INPUT:
            is_eeg = label.name not in inputs and look_up_site(label.name) not in taken
            parsed[text] = replace(label, is_eeg=is_eeg)
        elif label.affix and affixes[label.affix] < usual:
            parsed[text] = Label(label.affix.replace("_", label.name), label.reference)
        elif (
            label.name in ("E1", "E2")
            and not is_net
            and (taken - {None} or label.reference)
        ):
            parsed[text] = replace(label, is_eeg=False)  # a sleep study's eye leads
    names = {text: label.name for text, label in parsed.items() if label.is_eeg}
    bank_labels = frozenset(text for text, name in names.items() if name in banks)
    sites = {
        text: site
        for text, name in names.items()
        if text not in bank_labels and (site := look_up_site(name))
    }
    spare_inputs = (
        text for text, name in names.items() if sites and _SPARE.fullmatch(name)
    )
    return LabelContext(parsed, sites, bank_labels, frozenset(spare_inputs))


def _find_cap_rows(parsed: dict[str, Label]) -> list[str]:
    """Return the labels in an equidistant cap's rows that look like other signals.

    RR1 is a heart interval, unless it has a mirror image LL1 or is one of a longer row.
    """
    names = {label.name for label in parsed.values() if label.is_eeg}
    rows = {k: v.name for k, v in parsed.items() if _ROW.fullmatch(v.name)}
    lengths = Counter(name[:2] for name in rows.values())
    return [
        text
        for text, name in rows.items()
        if not parsed[text].is_eeg
        and (name.translate(_MIRROR) in names or lengths[name[:2]] > 2)
    ]


def find_bank_labels(names: Iterable[str]) -> set[str]:
    """Return the parsed names that number an amplifier's inputs: A1 … A32, B1 ….

    Some of them, such as C3 and F4, only look like 10-20 sites.
    """
    names = set(names)
    numbers: dict[str, set[int]] = defaultdict(set)
    for match in filter(None, map(_LETTERED.fullmatch, names)):
        numbers[match[1]].add(int(match[2]))
    foreign = {
        letter: sorted(n for n in bank_numbers if not look_up_site(f"{letter}{n}"))
        for letter, bank_numbers in numbers.items()
    }
    has_real_site = any(look_up_site(n) and not _LETTERED.fullmatch(n) for n in names)
    banks: set[str] = set()
    for letter, bank_numbers in sorted(numbers.items()):
        # A bank counts up from one, where spare inputs such as C33 begin further on.
        if len(foreign[letter]) >= _BANK_EVIDENCE:
            last = foreign[letter][_BANK_EVIDENCE - 1]
            is_bank = 2 * sum(n <= last for n in bank_numbers) >= last
        else:
            follows = chr(ord(letter) - 1) in banks and not has_real_site
            is_bank = follows and len(bank_numbers) >= 0.7 * max(bank_numbers)
        if is_bank:
            banks.add(letter)
    # A few inputs picked from a cap leave no run, but no true site either.
    others = set(numbers) - banks - set(_BANK_LETTERS) - {"M"}
    if not has_real_site and all(len(foreign[k]) == len(numbers[k]) for k in others):
        letters = [letter for letter in numbers if letter in _BANK_LETTERS]
        odd = sum(
            n <= BANK_SIZE and (k != "E" or n > 2) for k in letters for n in foreign[k]
        )
        if 2 * odd >= sum(len(numbers[letter]) for letter in letters):
            banks.update(letters)
    return {f"{letter}{n}" for letter in banks for n in numbers[letter]}
