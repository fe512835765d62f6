"""What labels mean in each other's company, where C3 may be a site or a bank's pin."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from ._labels import SPARE_INPUT, Label, parse_label, site_named

BANK = 32  # pins
_BANK_EVIDENCE = 3  # labels of one letter that 10-05 does not have
_BANK_LETTERS = "ABCDEFGHI"  # as far as BioSemi's go
_LETTERED = re.compile(r"([A-Z])(\d+)")
_SPARE = re.compile(r"(X|EXG?|IN|INPUT)\d+|[A-DF-Z](3[3-9]|[4-9]\d|\d{3})")


@dataclass(frozen=True)
class Company:
    """One recording's labels, parsed, and the 10-05 site of those that have one."""

    labels: Mapping[str, Label]
    sites: Mapping[str, str]
    pins: frozenset[str]  # the labels that number an amplifier's banks
    spare: frozenset[str]  # the unused inputs of an amplifier with 10-05 labels


def read_labels(labels: Iterable[str]) -> Company:
    """Judge each label by the others. The result is shared, and must not be changed."""
    return _read_labels(tuple(labels))


def sites_of(labels: Iterable[str]) -> dict[str, str]:
    """Map the labels of one recording to their 10-05 sites, where they have one."""
    return dict(read_labels(labels).sites)


@lru_cache(64)
def _read_labels(texts: tuple[str, ...]) -> Company:
    parsed = {text: parse_label(text) for text in texts}
    eeg = [label for label in parsed.values() if label.is_eeg]
    banks = bank_names(label.name for label in eeg)
    affixes = Counter(label.affix for label in eeg)
    # Words that most electrodes carry are a style. On a few, they make another channel.
    usual = max(2, max(affixes.values(), default=0) / 2) if len(eeg) > 1 else 1
    taken = {site_named(label.name) for label in eeg if label.affix != SPARE_INPUT}
    inputs = bank_names(label.name.removeprefix("POL") for label in parsed.values())
    is_net = any(re.fullmatch(r"E([3-9]|\d\d+)", label.name) for label in eeg)
    for text, label in parsed.items():
        if label.affix == SPARE_INPUT:
            is_eeg = label.name not in inputs and site_named(label.name) not in taken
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
    pins = frozenset(text for text, name in names.items() if name in banks)
    sites = {
        text: site
        for text, name in names.items()
        if text not in pins and (site := site_named(name))
    }
    spare = (text for text, name in names.items() if sites and _SPARE.fullmatch(name))
    return Company(parsed, sites, pins, frozenset(spare))


def bank_names(names: Iterable[str]) -> set[str]:
    """Return the parsed names that number an amplifier's banks: A1 … A32, B1 ….

    Some of them, such as C3 and F4, only look like 10-20 sites.
    """
    names = set(names)
    numbers: dict[str, set[int]] = defaultdict(set)
    for match in filter(None, map(_LETTERED.fullmatch, names)):
        numbers[match[1]].add(int(match[2]))
    foreign = {
        letter: sorted(n for n in own if not site_named(f"{letter}{n}"))
        for letter, own in numbers.items()
    }
    has_real_site = any(site_named(n) and not _LETTERED.fullmatch(n) for n in names)
    banks: set[str] = set()
    for letter, own in sorted(numbers.items()):
        # A bank counts up from one, where spare inputs such as C33 begin further on.
        if len(foreign[letter]) >= _BANK_EVIDENCE:
            last = foreign[letter][_BANK_EVIDENCE - 1]
            is_bank = 2 * sum(n <= last for n in own) >= last
        else:
            follows = chr(ord(letter) - 1) in banks and not has_real_site
            is_bank = follows and len(own) >= 0.7 * max(own)
        banks |= {letter} if is_bank else set()
    # A few pins picked from a cap leave no run, but no true site either.
    others = set(numbers) - banks - set(_BANK_LETTERS) - {"M"}
    if not has_real_site and all(len(foreign[k]) == len(numbers[k]) for k in others):
        letters = [letter for letter in numbers if letter in _BANK_LETTERS]
        odd = sum(
            n <= BANK and (k != "E" or n > 2) for k in letters for n in foreign[k]
        )
        if 2 * odd >= sum(len(numbers[letter]) for letter in letters):
            banks.update(letters)
    return {f"{letter}{n}" for letter in banks for n in numbers[letter]}
