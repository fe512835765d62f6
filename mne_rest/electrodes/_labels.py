"""Parse one channel label into its electrode and its reference."""

import re
import unicodedata
from collections.abc import Iterable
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
