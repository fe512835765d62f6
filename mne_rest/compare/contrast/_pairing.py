"""Pair the recordings of two conditions by subject."""

import re
from collections.abc import Mapping
from itertools import compress

from ..._messages import format_names, warn
from ..._typing import Instance
from ...io._read import get_source_path


def match_keys(a: Mapping, b: Mapping) -> dict:
    """Return the second dict of recordings in the order of the first one's keys."""
    if unmatched := [key for key in {**a, **b} if (key in a) != (key in b)]:
        raise ValueError(
            f"Only one condition has {format_names(unmatched)}, and dicts are paired "
            "by their keys. For independent groups pass paired=False."
        )
    return {key: b[key] for key in a}


def warn_if_misordered(a: list[Instance], b: list[Instance]) -> None:
    """Warn if two paired lists seem to hold the same subjects in another order."""
    for find_labels in (_find_bids_subjects, _find_subject_ids, _find_varying_words):
        in_a = find_labels(a)
        in_b = find_labels(b)
        if not all(all(each) and len(set(each)) == len(each) for each in (in_a, in_b)):
            continue
        for own, partner in zip(in_a, in_b, strict=True):
            if own != partner and own in in_b:
                warn(
                    f"The lists are paired in their order, so {own!r} is paired with "
                    f"{partner!r}, although both lists have {own!r}. Sort them alike, "
                    "or pass dicts, which are paired by their keys."
                )
                break
        return


def _find_bids_subjects(insts: list[Instance]) -> list[str]:
    """Return the BIDS subject in each file's path, or an empty string."""
    paths = [get_source_path(inst).as_posix() for inst in insts]
    return [["", *re.findall(r"sub-[^\W_]+", path)][-1] for path in paths]


def _find_subject_ids(insts: list[Instance]) -> list[str]:
    """Return the subject's identifier in each header, or an empty string."""
    return [(inst.info["subject_info"] or {}).get("his_id") or "" for inst in insts]


def _find_varying_words(insts: list[Instance]) -> list[str]:
    """Return the words and numbers of each file's path that not all of them have."""
    pattern = r"\d+|[^\W\d_]+"
    words = [re.findall(pattern, get_source_path(inst).as_posix()) for inst in insts]
    if len({len(each) for each in words}) == 1:
        varies = [len(set(column)) > 1 for column in zip(*words, strict=True)]
        own = [list(compress(each, varies)) for each in words]
    else:
        common = set.intersection(*map(set, words))
        own = [[word for word in each if word not in common] for each in words]
    return [" ".join(dict.fromkeys(each)) for each in own]
