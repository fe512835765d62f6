"""Arrange a study for a contrast: of conditions, of weights, or of two groups."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeAlias

import numpy as np

from ..._messages import format_names
from .._study_checks import warn_if_prepared_differently
from ..contrast._arrangement import Arrangement, arrange_conditions
from ..contrast._testing import InferenceSettings
from ..features._values import Values
from ..stats._design import make_design
from ._terms import Terms

GroupsLike: TypeAlias = Mapping[str, Iterable[Hashable]]
# An arrangement, and why each other person is not in it
Arranged: TypeAlias = tuple[Arrangement, dict[Hashable, str]]


def arrange_contrast(
    values: Values,
    terms: Terms,
    groups: GroupsLike | None,
    paired: bool | None,
    settings: InferenceSettings,
) -> Arranged:
    """Return the design that the conditions' people, or else the groups, call for."""
    if groups is not None:
        if paired:
            raise ValueError("Groups are of different people, so leave paired out.")
        return _arrange_groups(values, terms, _check_groups(groups), settings)
    if len(terms.weights) == 1:
        raise ValueError(
            f"There is nothing to compare {terms.label} with. Name a second condition, "
            "or give weights or groups."
        )
    if terms.is_difference and not _is_paired(terms, paired):
        return _arrange_unpaired(values, terms, settings), {}
    if paired is False:
        raise ValueError("Weights apply within each person, so leave paired out.")
    absent = {x: why for x in terms.people if (why := terms.explain_absence(x))}
    return _arrange_paired(values, terms, settings), absent


def check_count(count: int, least: int, who: str) -> None:
    """Raise an error if a test would have too few people."""
    if count < least:
        raise ValueError(
            f"The test needs at least {least} people {who}, but the study has {count}. "
            "People are matched by the keys of the conditions' dicts, so check that "
            "each has one name everywhere."
        )


def _is_paired(terms: Terms, paired: bool | None) -> bool:
    """Tell whether two conditions are of the same people, or raise if that is mixed."""
    shared = terms.complete
    are_few = len(shared) < max(2, min(map(len, terms.rows.values())) / 2)
    if shared and (paired is False or (paired is None and are_few)):
        raise ValueError(
            f"{' and '.join(terms.weights)} both have {format_names(shared, 6)}, and "
            "nobody can be in both of two groups. If these are different people, give "
            "them different keys. To test only those who have both, pass paired=True."
        )
    return bool(shared or paired)


def _arrange_unpaired(
    values: Values, terms: Terms, settings: InferenceSettings
) -> Arrangement:
    """Arrange two conditions of different people."""
    names = terms.name_sides()
    a, b = (list(terms.rows[name].values()) for name in names)
    for name in names:
        check_count(len(terms.rows[name]), 2, f"in {name}")
    design = make_design((len(a), len(b)), False, *settings.draws)
    return arrange_conditions(values, design, names, a + b)


def _arrange_paired(
    values: Values, terms: Terms, settings: InferenceSettings
) -> Arrangement:
    """Pair each person's sum of positive terms with that of the negative ones."""
    n = len(terms.complete)
    check_count(n, 2, f"who have all of {format_names(terms.weights)}")
    design = make_design((n, n), True, *settings.draws)
    rows, weights = terms.list_rows(terms.complete)
    names = terms.name_sides()
    if terms.is_difference:
        in_order = rows[:, np.argsort(-weights[0])].T.ravel()
        return arrange_conditions(values, design, names, in_order.tolist())
    return Arrangement(
        design,
        np.vstack([rows, rows]),
        np.vstack([weights, -weights]).clip(0),
        names,
        f"{n} participants",
        f"We tested the contrast {terms.label} within each of {n} participants.",
    )


def _check_groups(groups: GroupsLike) -> dict[str, list[Hashable]]:
    """Return the members of two groups that share nobody."""
    is_listed = isinstance(groups, Mapping) and all(
        isinstance(each, Iterable) and not isinstance(each, str)
        for each in groups.values()
    )
    if not is_listed or len(set(map(str, groups))) != 2:
        raise ValueError(
            "groups must name two groups and list their people, as in "
            "{'treated': ['s01', 's02'], 'control': ['s03', 's04']}."
        )
    members = {str(name): list(dict.fromkeys(own)) for name, own in groups.items()}
    a, b = members.values()
    if shared := [each for each in a if each in b]:
        raise ValueError(
            f"Both groups hold {format_names(shared, 6)}. Put each person into one."
        )
    return members


def _arrange_groups(
    values: Values,
    terms: Terms,
    groups: dict[str, list[Hashable]],
    settings: InferenceSettings,
) -> Arranged:
    """Arrange each person's weighted sum in two groups."""
    # The study's order keeps the permutations the same however a group is listed.
    a, b = ([x for x in terms.complete if x in own] for own in groups.values())
    names = name_a, name_b = next(iter(groups)), next(reversed(groups))
    for name, own in zip(names, (a, b), strict=True):
        who = f"in the group {name} who have {format_names(terms.weights)}"
        check_count(len(own), 2, who)
    listed = [each for own in groups.values() for each in own]
    absent = {x: why for x in listed if (why := terms.explain_absence(x))}
    absent |= {x: "in neither group" for x in terms.people if x not in listed}
    rows, weights = terms.list_rows(a + b)
    warn_if_prepared_differently(
        {
            name: [values.recordings[i] for i in own.flat]
            for name, own in zip(names, np.split(rows, [len(a)]), strict=True)
        }
    )
    arrangement = Arrangement(
        make_design((len(a), len(b)), False, *settings.draws),
        rows,
        weights,
        names,
        f"{len(a)} and {len(b)} participants",
        f"We compared each participant's {terms.describe()} between the groups "
        f"{name_a} ({len(a)} participants) and {name_b} ({len(b)} participants).",
        terms.subject,
        terms.label,
    )
    return arrangement, absent
