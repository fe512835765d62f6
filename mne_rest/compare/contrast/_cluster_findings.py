"""Read the findings of a cluster test, in which overlapping clusters are one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._messages import format_count
from ..._typing import Array
from ...report._phrases import join_words
from ...viz._scalp import project_positions
from ..features._values import Channels
from ._findings import COLUMNS, Finding, Findings, choose_outcome, tabulate_tests

_MOSTLY = 0.75  # of a cluster's values, for it to be named after a part of the head
_PARTS = {
    "central": lambda x, y: np.hypot(x, y + 0.05) < 0.55,
    "anterior": lambda x, y: y > 0.05,
    "posterior": lambda x, y: y < -0.05,
    "left": lambda x, y: x < -0.05,
    "right": lambda x, y: x > 0.05,
}
_MOST_NAMED = 3  # regions


@dataclass(frozen=True)
class ClusterFindings(Findings):
    """Findings whose primary tests are of clusters, at the places of ``channels``."""

    channels: Channels
    has_clusters = True

    @property
    def extent_columns(self) -> list[str]:
        """The columns that give a cluster's first and last frequency and time."""
        return [f"{x[0]}{end}" for x in self.primary.axes for end in ("min", "max")]

    def mask_cluster(self, row: pd.Series) -> Array:
        """Mask the members of a row's cluster, over the places and any axes."""
        labels = self.primary.tests.cluster.values[row.i_reference, row.i_band]
        return labels == (row.cluster or np.nan)

    @cached_property
    def clusters(self) -> pd.DataFrame:
        """A row for each cluster, by reference and band, with the largest first."""
        tests = self.primary.tests
        labels, t, estimates = (tests[k].values for k in ("cluster", "t", "estimate"))
        peaks, rows = [], []
        for own in np.ndindex(labels.shape[:2]):
            members = np.argwhere(labels[own] > 0)
            numbers = labels[own][tuple(members.T)].astype(int)
            order = np.argsort(numbers, kind="stable")
            groups = np.split(
                members[order], np.flatnonzero(np.diff(numbers[order])) + 1
            )
            for number, group in enumerate(groups if len(members) else (), 1):
                where = tuple(group.T)
                peaks.append([*own, *group[np.abs(t[own][where]).argmax()]])
                ends = [
                    end(tests[axis].values[i])
                    for axis, i in zip(self.primary.axes, where[1:], strict=True)
                    for end in (np.min, np.max)
                ]
                sizes = [estimates[own][where].mean(), t[own][where].sum(), len(group)]
                rows.append([*own, number, self._describe(where[0]), *sizes, *ends])
        names = [
            "i_reference",
            "i_band",
            "cluster",
            "place",
            "estimate",
            "mass",
            "size",
        ]
        described = pd.DataFrame(rows, columns=[*names, *self.extent_columns])
        table = tabulate_tests(self.primary, np.array(peaks, int).reshape(-1, t.ndim))
        return self._add_interactions(table.assign(**described))

    def _describe(self, places: Array) -> str:
        """Say roughly where a cluster lies, given the place of each of its members."""
        family, channels = self.primary, self.channels
        distinct = np.unique(places)
        is_few = len(distinct) <= _MOST_NAMED
        if (channels.regions and is_few) or len(family.place_names) == 1:
            return join_words([family.place_names[i] for i in distinct])
        if family.noun == "link":
            assert family.places is not None
            n_ends = len(np.unique(np.argwhere(family.places.mask)[distinct]))
            ends = "regions" if channels.regions else "electrodes"
            return f"{format_count(len(distinct), 'link')} among {n_ends} {ends}"
        if distinct[-1] >= len(channels.main):
            return format_count(len(distinct), "pair")
        count = format_count(len(distinct), family.noun)
        if channels.regions or channels.positions is None or is_few:
            return count
        x, y = project_positions(channels.positions)[places].T
        parts = [k for k, is_in in _PARTS.items() if is_in(x, y).mean() >= _MOSTLY]
        return f"{count}, mostly {parts[0]}" if parts else count

    def _add_interactions(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Give each row the least p of its reference's interaction in its band."""
        tests = self.primary.tests
        p, differs = (
            x.values.reshape(*x.shape[:2], -1)
            for x in (tests.interaction_p, tests.is_interaction)
        )
        where = tuple(rows[["i_reference", "i_band"]].to_numpy(int).T)
        return rows.assign(
            interaction_p=np.fmin.reduce(p, axis=2)[where],
            is_interaction=differs.any(axis=2)[where],
        )

    @cached_property
    def rows(self) -> pd.DataFrame:
        """For each significant cluster, the one that matches it under each reference.

        A band without any has each reference's largest. ``finding`` numbers the sets,
        of which the first is the one on which most references agree.
        """
        sets = []
        for band in range(self.primary.states.shape[1]):
            own = self.clusters[self.clusters.i_band == band]
            left = own[abs(own.state) == 1]
            if left.empty:
                sets.append(self._match(own, band, None))
            while not left.empty:
                first = left[left.i_reference == left.i_reference.iloc[0]]
                matched = [self._match(own, band, row) for _, row in first.iterrows()]
                sets += matched
                left = left.drop(pd.concat(matched).index, errors="ignore")
        sets.sort(key=_rank, reverse=True)
        numbered = [each.assign(finding=i) for i, each in enumerate(sets)]
        return self._add_interactions(pd.concat(numbered, ignore_index=True))

    def _match(
        self, clusters: pd.DataFrame, band: int, lead: pd.Series | None
    ) -> pd.DataFrame:
        """Return each reference's best cluster among those that overlap a lead."""
        family = self.primary
        rows = []
        for i, (label, unit) in enumerate(family.units.items()):
            own = clusters[clusters.i_reference == i]
            if lead is not None:
                # Bipolar pairs are no electrodes, so any of their clusters will do.
                if not self._has_own_places[[i, lead.i_reference]].any():
                    labels = family.tests.cluster.values[i, band]
                    own = own[own.cluster.isin(labels[self.mask_cluster(lead)])]
                scores = abs(own.state) + (own.state == lead.state)
                scores += own.index == lead.name
                own = own[scores == scores.max()]
            if not own.empty:
                rows.append(own.iloc[0])
                continue
            is_tested = np.isfinite(family.states[i, band]).any()
            empty = {"reference": label, "band": family.tests.band.values[band]}
            empty |= {"place": "no cluster", "unit": unit.name, "cluster": 0}
            empty |= {"i_reference": i, "i_band": band}
            rows.append(
                pd.Series(empty | {"state": 0 if is_tested else np.nan}, name=-1)
            )
        return pd.DataFrame(rows).reindex(columns=clusters.columns)

    @cached_property
    def findings(self) -> list[Finding]:
        """Each set of matching clusters, beginning with the one of the outcome."""
        found = []
        for _, rows in self.rows.groupby("finding"):
            lead = get_lead(rows)
            outcome = choose_outcome(rows.state.to_numpy(), rows.is_interaction.any())
            found.append(Finding(lead.band, lead.place, rows, outcome))
        return found

    @cached_property
    def outcome(self) -> str:
        """How the cluster fares on which most references agree."""
        return self.findings[0].outcome

    @cached_property
    def peak(self) -> tuple[int, ...]:
        """The band, place and any sample of the largest t in that cluster."""
        lead = get_lead(self.findings[0].rows)
        t = np.nan_to_num(self.primary.tests.t.values[lead.i_reference, lead.i_band])
        index = np.unravel_index((abs(t) * self.mask_cluster(lead)).argmax(), t.shape)
        return int(lead.i_band), *map(int, index)

    def list_places(self) -> list[str]:
        """Return the place of the largest t in the first cluster."""
        return [self.primary.place_names[self.peak[1]]]

    def to_data_frame(self) -> pd.DataFrame:
        """Return the public columns of all clusters."""
        return self.clusters[[*COLUMNS, "mass", "size", *self.extent_columns]].copy()


def get_lead(rows: pd.DataFrame) -> pd.Series:
    """Return the first of some rows that is significant, or else that has a cluster."""
    return rows.iloc[np.argmax(2 * (abs(rows.state) == 1) + (rows.cluster > 0))]


def _rank(rows: pd.DataFrame) -> tuple[int, float]:
    """Return how many of a set's clusters agree, and the size of its first."""
    lead = get_lead(rows)
    return int((rows.state * lead.state == 1).sum()), np.nan_to_num(abs(lead.mass))
