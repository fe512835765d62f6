"""Choosing and labelling several references."""

from collections.abc import Mapping
from typing import Any

from .._typing import Reference, References
from ..electrodes._cap import Cap
from ._schemes import mastoid_pair

_SPELLINGS = {"rest": "REST", "rrest": "rREST", "rar": "rAR"}
_SPELLINGS |= {"hjorth": "Hjorth", "laplacian": "Laplacian"}


def default_references(caps: list[Cap]) -> list[str]:
    """Return REST, the average, and the mastoids and Cz if every cap has them."""
    references = ["rest", "average"]
    if all(mastoid_pair(cap) for cap in caps):
        references.append("mastoids")
    if all((cz := cap.find_at_site("Cz")) and cap.drop_bads([cz]) for cap in caps):
        references.append("Cz")
    return references


def by_label(references: References) -> dict[str, Any]:
    """Return a list or dict of references as a dict."""
    if isinstance(references, Mapping):
        labelled = {str(label): each for label, each in references.items()}
    elif isinstance(references, list | tuple):
        labelled = {label_of(each): each for each in references}
        if len(labelled) < len(references):
            raise ValueError(
                "Two references would get the same label. Pass a dict from label to "
                "reference."
            )
    else:
        raise TypeError(
            "references must be a list, such as ['rest', 'Cz'], or a dict from label "
            f"to reference, not {references!r}."
        )
    return labelled


def label_of(reference: Reference) -> str:
    """Return the label that a reference gets in a list."""
    if isinstance(reference, Mapping):
        return label_of(reference.get("scheme", "rest"))
    if isinstance(reference, list | tuple):
        return "+".join(map(str, reference))
    return reference if isinstance(reference, str) else "rest"


def shown(label: str) -> str:
    """Return a label as prose writes it: REST for "rest"."""
    first, comma, others = label.partition("," if "," in label else " (")
    return _SPELLINGS.get(first, first) + comma + others
