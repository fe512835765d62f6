"""What a channel's label says: its electrode, its reference, whether it is EEG."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

from ._catalogue import standard_sites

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
    r"(POL|DC|AUX|MISC|BIP|ERG|ERGO|[HV]EO[LRUD]?|[LR]OC|[LR]?EYES?|[LRSI]O[12]|PG[12]"
    r"|CHIN|SUBM\w*|[LR]?LEG[LR]?|[LR]AT|TIB\w*|MASSETER|GSR|EDA|SCR|EGG|DBS|LFP|MEG"
    r"|RESP\w*|BREATH\w*|(AIR)?FLOW|NASAL|THERM\w*|THOR\w*|CHEST|ABD\w*|SNOR\w*|EFFORT"
    r"|PLET\w*|PULSE\w*|PPG|BVP|HR|HEART\w*|OSAT|IBI|BURSTS|SUPPR|TEMP(ERATURE)?"
    r"|(ACC|ACCEL|GYRO?|MAG)[XYZ]?|ACCELEROMETER|GYROSCOPE|DIR|POS(ITION)?|BODY|PRESS\w*|LIGHT"
    r"|PHOT\w*|AUDIO|MIC|SOUND|STI|STIM\w*|TRIG\w*|STATUS|MARK\w*|EVENTS?|SYNC"
    r"|PR|PTAF|[LRSI]O|POW|INTERPOLATED"
    r"|ANNOTATIONS?|COUNTER|TIME\w*|BATTERY|CQ|IMP(EDANCE)?)\d*"
)
_NUMBERED = re.compile(r"([A-Z]{1,3}'?)(\d+)")
_BANK_EVIDENCE = 3  # labels of one letter that 10-05 does not have


@dataclass(frozen=True)
class Label:
    """A parsed label, in upper case. ``reference`` is None where none is shown."""

    name: str
    reference: str | None = None
    is_eeg: bool = True


@cache
def _site_table() -> dict[str, str]:
    return {site.upper(): site for site in standard_sites()} | _ALIASES


def site_named(name: str) -> str | None:
    """Return the 10-05 site of a parsed name, out of context."""
    return _site_table().get(name)


@lru_cache(8192)
def parse_label(label: str) -> Label:
    """Split a label such as ``"EEG Fp1-Ref"`` into its parts."""
    text = unicodedata.normalize("NFKC", label).upper()
    words = re.findall(r"[^\W_]+'?", re.sub(r"(?<![A-Z])EEG", " ", text))
    if _NOT_EEG_ANYWHERE.search(text) or any(map(_NOT_EEG_WORD.fullmatch, words)):
        return Label("".join(words), is_eeg=False)
    joined = "".join(words)
    if joined in _VERTEX:
        return Label("VREF")
    if not words or joined in _ALIASES:
        return Label(joined)
    if len(words) == 1:
        words = _split_glued(joined)

    name, rest = words[0], "".join(word for word in words[1:] if not word.isdigit())
    if rest in REFERENCE_WORDS and not (name.isdigit() and _NUMBERED.fullmatch(rest)):
        return Label(_unpadded(name), REFERENCE_WORDS[rest])
    if not _is_electrode(name):
        return Label(_unpadded(joined))
    rest = rest.removeprefix("REF")
    return Label(_unpadded(name), _unpadded(rest) if _is_electrode(rest) else None)


def _is_electrode(name: str) -> bool:
    return bool(site_named(name) or _NUMBERED.fullmatch(name))


def _unpadded(name: str) -> str:
    """Turn E001 into E1."""
    return re.sub(r"^([A-Z]*)0+(?=\d+$)", r"\1", name)


def _split_glued(word: str) -> list[str]:
    """Separate labels such as C3A2 and Fp1Ref."""
    if not site_named(word):
        for cut in range(2, len(word) - 1):
            tail = word[cut:]
            if site_named(word[:cut]) and (site_named(tail) or tail in REFERENCE_WORDS):
                return [word[:cut], tail]
    return [word]


def bank_names(names: Iterable[str]) -> set[str]:
    """Return the parsed names that number an amplifier's banks: A1 … A32, B1 ….

    Some of them, such as C3 and F4, only look like 10-20 sites.
    """
    names = set(names)
    lettered = {name for name in names if re.fullmatch(r"[A-Z]\d+", name)}
    foreign = Counter(name[0] for name in lettered if not site_named(name))
    has_real_site = any(site_named(name) for name in names - lettered)
    if not has_real_site and 2 * foreign.total() >= len(lettered):
        return lettered
    return {name for name in lettered if foreign[name[0]] >= _BANK_EVIDENCE}


def sites_of(labels: Iterable[str]) -> dict[str, str]:
    """Map the labels of one recording to their 10-05 sites, where they have one."""
    parsed = {label: parse_label(label) for label in labels}
    names = {label: each.name for label, each in parsed.items() if each.is_eeg}
    banks = bank_names(names.values())
    return {
        label: site
        for label, name in names.items()
        if name not in banks and (site := site_named(name))
    }
