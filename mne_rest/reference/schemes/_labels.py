"""Choose the default references of a comparison, and give references labels."""

from collections.abc import Mapping, Sequence

from ...electrodes._cap import Cap
from ._builders import find_mastoids
from ._table import Reference, References


def choose_default_references(
    caps: list[Cap], linked: Sequence[bool] = ()
) -> list[str]:
    """Return REST, the average, and the mastoids and Cz if every cap has them.

    ``linked`` says for each cap whether it was recorded against linked mastoids.
    """
    references = ["rest", "average"]
    linked = linked or [False] * len(caps)
    if all(
        is_linked or find_mastoids(cap)[0]
        for cap, is_linked in zip(caps, linked, strict=True)
    ):
        references.append("mastoids")
    if all((cz := cap.find_at_site("Cz")) and cap.drop_bads([cz]) for cap in caps):
        references.append("Cz")
    return references


def make_reference_dict(references: References) -> dict[str, Reference]:
    """Return a list or dict of references as a dict from label to reference."""
    if isinstance(references, Mapping):
        labelled = {str(label): each for label, each in references.items()}
    elif isinstance(references, list | tuple):
        labelled = {make_label(each): each for each in references}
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


def make_label(reference: Reference) -> str:
    """Return the label that a reference gets in a list."""
    if isinstance(reference, Mapping):
        return make_label(reference.get("scheme", "rest"))
    if isinstance(reference, list | tuple):
        return "+".join(map(str, reference))
    return reference if isinstance(reference, str) else "rest"
