"""Parse channel labels into electrodes and references, alone and in context.

A label alone can be ambiguous: C3 is a 10-20 site, but also the third input of bank C
on a BioSemi amplifier.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from ._catalogue import get_standard_sites

_ALIASES = {
    **{"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"},
    **{"T1": "FT9", "T2": "FT10", "O9": "I1", "O10": "I2"},
    **dict.fromkeys(["LEFTEAR", "LEAR", "EARL", "EARLEFT", "LEFTEARLOBE"], "A1"),
    **dict.fromkeys(["RIGHTEAR", "REAR", "EARR", "EARRIGHT", "RIGHTEARLOBE"], "A2"),
    **dict.fromkeys(["LM", "LMAST", "LMASTOID", "MASTL", "LEFTMASTOID"], "M1"),
    **dict.fromkeys(["RM", "RMAST", "RMASTOID", "MASTR", "RIGHTMASTOID"], "M2"),
}
_VERTEX = {"VREF", "VERTEXREFERENCE", "VERTEXREF"}
# Suffixes that name a reference which is not one scalp electrode.
REFERENCE_WORDS = {
    **dict.fromkeys(["REF", "REFERENCE", "G2", "GND", "CMS", "COM", "ORG"], "REF"),
    **dict.fromkeys(["AV", "AVG", "AVE", "AVR", "AR", "CAR", "AVERAGE"], "AVERAGE"),
    **dict.fromkeys(["LE", "LM", "AA", "A12", "M12", "A1A2", "M1M2"], "LINKED"),
    **dict.fromkeys(["CSD", "LAP", "LAPL", "LAPLACIAN", "HJORTH"], "LAPLACIAN"),
    "RE": "RE",
    "VREF": "REF",
}
_NOT_EEG_ANYWHERE = re.compile(r"EOG|ECG|EKG|EMG|ECOG|SEEG|IEEG|S[AP]O2|CO2|\$")
_NOT_EEG_WORD = re.compile(
    r"(DC|AUX|MISC|BIP|ERG|ERGO|[HV]EO[LRUD]?|[LR]OC|[LR]?EYES?|[LRSI]O[12]|PG[12]"
    r"|CHIN|SUBM\w*|[LR]?LEG[LR]?|[LR]AT|TIB\w*|MASSETER|GSR|EDA|SCR|EGG|DBS|LFP|MEG"
    r"|RESP\w*|BREATH\w*|(AIR)?FLOW|NASAL|THERM\w*|THOR\w*|CHEST|ABD\w*|SNOR\w*|EFFORT"
    r"|PLET\w*|PULSE\w*|PPG|BVP|HR|HEART\w*|OSAT|IBI|BURSTS|SUPPR|TEMP(ERATURE)?"
    r"|(ACC|ACCEL|GYRO?|MAG)[XYZ]?|ACCELEROMETER|GYROSCOPE|DIR|POS(ITION)?|BODY|PRESS\w*|LIGHT"
    r"|PHOT\w*|AUDIO|MIC|SOUND|STI|STIM\w*|TRIG\w*|STATUS|MARK\w*|EVENTS?|SYNC"
    r"|PR|PTAF|[LRSI]O|POW|INTERPOLATED|EQ|QUAL\w*|CONTACT|K?OHMS?|RSSI|VALID\w*|PACKET\w*"
    r"|DIG|DIN|\w*TRIG\w*|TTL|MK|MKR|MRK|EVT|\w*MARKER\w*|PHO|STROBE|FLASH|SAMPLES?|INDEX"
    r"|\w*CHIN\w*|[LR]?(NECK|JAW|SCM|TRAP|MASS|ARM)[LR]?|MENT(AL\w*)?|NUCHAL|ZYGO\w*|CORRU\w*"
    r"|[LR][UL][CE]|[LR][SI]O|[LR][HV]E|[LR]OF|[UDLR][HV]EO|CANTH\w*|\w*ORBIT\w*|BLINKS?"
    r"|(LEFT|RIGHT|UP|LOW)(ER)?EYE|EYE\w*"
    # Eye tracking, as BIDS and the trackers name it.
    r"|\w*GAZE\w*|\w*PUPIL\w*|[LR]?AREA|[LR]?[XY]POS|SACC\w*|FIXATIONS?"
    # Sleep laboratories, after EDF+'s standard texts and the NSRR's list of channels.
    r"|CANN?ULA|\w*FLOW|\w*PRES|N?C?PAP|[ABEI]I?PAP|LEAK|T?VOL(UME)?|TIDAL|RIB\w*|RIP|SUM"
    r"|OXI\w*|OXY\w*|OXSTAT|SAT|PAO2|CAPNO\w*|[DP]?H?RATE|DHR|HRV|BPM|PTT|RRI?|RMI|PHASE"
    r"|ACTIVITY|ACTI(GRAPH\w*)?|GRAV\w*|ELEVATION|INTERCOS\w*|MCG|ANNOTS|SYSCLOCK"
    # TDBRAIN's electrodes at the eyes, the collarbone and the jaw.
    r"|VPVA|VNVB|HPHL|HNHR|ERBS?|ORBOCC"
    r"|ANNOTATIONS?|COUNTER|TIME\w*|BATTERY|CQ|IMP(EDANCE)?)\d*"
)
SPARE_INPUT = "POL _"
_UNITS = ("", "UV", "ΜV", "MV", "V", "MICROVOLT", "MICROVOLTS")
_NUMBERED = re.compile(r"([A-Z]{1,3}'?)(\d+)")
BANK_SIZE = 32  # inputs per bank
_BANK_EVIDENCE = 3  # labels of one letter that 10-05 does not have
_BANK_LETTERS = "ABCDEFGHI"  # as far as BioSemi's go
_LETTERED = re.compile(r"([A-Z])(\d+)")
_ROW = re.compile(r"([LR][A-Z]|[A-Z][LR])\d+")
_MIRROR = str.maketrans("LR", "RL")
_SPARE = re.compile(r"(X|EXG?|IN|INPUT)\d+|[A-DF-Z](3[3-9]|[4-9]\d|\d{3})")


@dataclass(frozen=True)
class Label:
    """A parsed label, in upper case. ``reference`` is None where none is shown.

    ``affix`` holds unknown words around an electrode's name, as in ``"AMP _"``.
    """

    name: str
    reference: str | None = None
    is_eeg: bool = True
    affix: str = ""


@cache
def _get_site_table() -> dict[str, str]:
    """Return the 10-05 site for each upper-case name or alias of a site."""
    return {site.upper(): site for site in get_standard_sites()} | _ALIASES


def look_up_site(name: str) -> str | None:
    """Return the 10-05 site of an upper-case name, or None if it is not one."""
    return _get_site_table().get(name)


@lru_cache(8192)
def parse_label(label: str) -> Label:
    """Split a label such as ``"EEG Fp1-Ref"`` into its parts."""
    text = unicodedata.normalize("NFKC", label).upper()
    words = re.findall(r"[^\W_]+'?", re.sub(r"(?<![A-Z])EEG", " ", text))
    if _NOT_EEG_ANYWHERE.search(text) or any(map(_NOT_EEG_WORD.fullmatch, words)):
        return Label("".join(words), is_eeg=False)
    if "POL" in words:  # Nihon Kohden's spare inputs, some of which hold electrodes
        inner = parse_label(" ".join(word for word in words if word != "POL"))
        if look_up_site(inner.name) and not inner.affix:
            return replace(inner, affix=SPARE_INPUT)
        return Label("".join(words), is_eeg=False)
    joined = "".join(words)
    if joined in _VERTEX:
        return Label("VREF")
    if not words or joined in _ALIASES:
        return Label(joined)
    if len(words) == 1:
        words = _split_joined_names(joined)

    first = next((i for i, word in enumerate(words) if look_up_site(word)), 0)
    if first and not any(map(is_electrode, words[:first])):
        inner = parse_label(" ".join(words[first:]))
        prefix = re.sub(r"\b\d+\b", "#", " ".join(words[:first]))
        return replace(inner, affix=f"{prefix} {inner.affix or '_'}")

    name = words[0]
    rest = "".join(word for word in words[1:] if not word.isdigit())
    if rest in REFERENCE_WORDS and not (name.isdigit() and _NUMBERED.fullmatch(rest)):
        return Label(_strip_leading_zeros(name), REFERENCE_WORDS[rest])
    if not is_electrode(name):
        return Label(_strip_leading_zeros(joined))
    rest = rest.removeprefix("REF")
    if is_electrode(rest):
        return Label(_strip_leading_zeros(name), _strip_leading_zeros(rest))
    return Label(
        _strip_leading_zeros(name), affix=f"_ {rest}" if rest not in _UNITS else ""
    )


def is_electrode(name: str) -> bool:
    """Tell whether an upper-case name is a 10-05 site or a numbered electrode."""
    return bool(look_up_site(name) or _NUMBERED.fullmatch(name))


def _strip_leading_zeros(name: str) -> str:
    """Return a numbered name without its leading zeros, such as E1 for E001."""
    return re.sub(r"^([A-Z]*)0+(?=\d+$)", r"\1", name)


def _split_joined_names(word: str) -> list[str]:
    """Split a label without a separator, such as C3A2 or Fp1Ref, into two words."""
    if not look_up_site(word):
        for cut in range(2, len(word) - 1):
            tail = word[cut:]
            if look_up_site(word[:cut]) and (
                look_up_site(tail) or tail in REFERENCE_WORDS
            ):
                return [word[:cut], tail]
    return [word]


def identify_electrode(name: str) -> str:
    """Return an electrode's 10-05 site, or else its label in a plain style."""
    plain = parse_label(name).name
    return look_up_site(plain) or plain


def is_same_electrodes(first: Iterable[str], second: Iterable[str]) -> bool:
    """Tell whether two lists of labels name the same electrodes, in any order."""
    return set(map(identify_electrode, first)) == set(map(identify_electrode, second))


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
