"""Define a measured study, whose tests need no recordings."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import pandas as pd
import xarray as xr

from ..._docs import fill_doc
from ..._messages import (
    Message,
    MessageLog,
    format_count,
    format_names,
    merge_messages,
    warn,
)
from ..._typing import Verbose
from ...report._phrases import format_in_band
from ..contrast._confounds import warn_about_confounds
from ..contrast._contrast import Contrast
from ..contrast._released import tabulate_values
from ..contrast._result import ContrastComparison
from ..contrast._testing import InferenceSettings, run_tests
from ..features._values import Values
from ._arrays import make_dataset
from ._contrasts import Arranged, GroupsLike, arrange_contrast
from ._correlations import ScoresLike, arrange_correlation
from ._terms import ConditionOrWeights, make_terms


class Study:
    """The values of each person and condition, under several references.

    Get one from :func:`compute_study`. The constructor is not part of the public
    interface. A study holds no recordings, and can be pickled to be tested later with
    the same version of this package.

    Attributes
    ----------
    conditions : list of str
        The conditions' names.
    subjects : list
        The keys of the people who have a recording in any condition.
    references : list of str
        The labels, the baseline first.
    baseline : str
        The label that the others are compared with.
    ch_names : list of str
        The electrodes analysed, or the regions that take their place.
    skipped : dict
        Why each other recording could not be analysed.
    """

    def __init__(self, values: Values, notes: list[Message]) -> None:
        self._values = values
        self._notes = notes
        self.conditions = list(dict.fromkeys(values.observations.conditions))
        self.subjects = list(dict.fromkeys(values.observations.subjects))
        self.references = values.references
        self.baseline = self.references[0]
        self.ch_names = list(values.channels.main)
        self.skipped = dict(values.skipped)

    def __repr__(self) -> str:
        """Say what was measured, in whom, and under which references."""
        values, feature = self._values, self._values.feature
        counts = Counter(values.observations.conditions)
        noun = "region" if values.channels.regions else "electrode"
        what = [
            feature.title + format_in_band(feature),
            feature.window,
            format_count(len(self.subjects), "participant"),
            format_count(len(self.ch_names), noun),
        ]
        lines = {
            "Conditions": ", ".join(f"{name} ({n})" for name, n in counts.items()),
            "References": ", ".join(self.references),
            "Estimates": feature.describe_amount(),
            "Skipped": ", ".join(self.skipped),
            "Warnings": str(sum(each.is_warning for each in self._notes) or ""),
        }
        details = "".join(f"\n {k}: {text}" for k, text in lines.items() if text)
        return f"<Study | {', '.join(filter(None, what))}{details}>"

    @mne.verbose
    @fill_doc
    def contrast(
        self,
        condition_a: ConditionOrWeights,
        condition_b: str | None = None,
        *,
        groups: GroupsLike | None = None,
        paired: bool | None = None,
        correction: str = "max_t",
        cluster_threshold: float | None = None,
        adjacency: Any = None,
        n_permutations: int = 1000,
        seed: int = 0,
        n_jobs: int | None = None,
        verbose: Verbose = None,
    ) -> ContrastComparison:
        """Test a difference between conditions or groups under each reference.

        A person who lacks one of the conditions is left out of this test, and named.

        Parameters
        ----------
        condition_a : str | dict
            A condition, or weights that sum to zero and combine the conditions within
            each person, such as ``{"low": -1, "medium": 0, "high": 1}``. Power is
            combined in decibels.
        condition_b : str | None
            The condition that is subtracted from the first.
        groups : dict | None
            Two groups with the keys of their people. The test is then of the first
            group's difference, weighted sum or single condition, minus the second's.
        paired : bool | None
            By default, two conditions of the same people are paired, and those of
            different people are not. If only a few people have both, True tests those.
        %(correction)s
        n_permutations : int
            The number of permutations, as in :func:`compare_contrast`.
        seed : int
            Seeds the permutations, which are the same under every reference.
        n_jobs : int | None
            The number of references tested at once.
        %(verbose)s

        Returns
        -------
        comparison : ContrastComparison
            The effect under each reference. It is corrected for the study's bands, but
            not for any other contrasts that you test.
        """
        settings = InferenceSettings(
            n_permutations, seed, n_jobs, correction, cluster_threshold, adjacency
        )
        terms = make_terms(self._values.observations, condition_a, condition_b)
        return self._test(
            partial(arrange_contrast, self._values, terms, groups, paired), settings
        )

    @mne.verbose
    @fill_doc
    def correlate(
        self,
        scores: ScoresLike,
        condition_a: ConditionOrWeights | None = None,
        condition_b: str | None = None,
        *,
        method: str = "pearson",
        correction: str = "max_t",
        cluster_threshold: float | None = None,
        adjacency: Any = None,
        n_permutations: int = 1000,
        seed: int = 0,
        n_jobs: int | None = None,
        verbose: Verbose = None,
    ) -> ContrastComparison:
        """Test the correlation of the values with a score under each reference.

        A person who lacks the score or a condition is left out of this test, and named.

        Parameters
        ----------
        scores : dict | pandas.Series
            A number for each person, under that person's key. None and NaN are missing.
            The name of a Series names the score in the report.
        condition_a : str | dict | None
            The condition whose values are correlated, or weights as in
            :meth:`contrast`. It can be left out if the study has only one condition.
        condition_b : str | None
            A condition that is subtracted from the first, to correlate the change.
        method : "pearson" | "spearman"
            Whether the values and the scores are correlated, or their ranks.
        %(correction)s
        n_permutations : int
            The number of permutations, as in :func:`compare_contrast`.
        seed : int
            Seeds the permutations, which are the same under every reference.
        n_jobs : int | None
            The number of references tested at once.
        %(verbose)s

        Returns
        -------
        comparison : ContrastComparison
            The correlation under each reference, with r in place of a difference. Its
            :meth:`~ContrastComparison.plot_conditions` draws the scatter plots.
        """
        settings = InferenceSettings(
            n_permutations, seed, n_jobs, correction, cluster_threshold, adjacency
        )
        has_others = len(self.conditions) > 1
        if condition_a is None and has_others:
            raise ValueError(
                "Name the condition to correlate, which is one of "
                f"{format_names(self.conditions)}."
            )
        first = self.conditions[0] if condition_a is None else condition_a
        terms = make_terms(self._values.observations, first, condition_b)
        return self._test(
            partial(arrange_correlation, terms, scores, method, has_others), settings
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return each recording's values as a tidy table, one to a row.

        Returns
        -------
        table : pandas.DataFrame
            The columns are ``subject``, ``condition``, ``reference``, ``band``,
            ``channel``, for links ``other``, and then ``measure`` and ``value``. The
            measure at a channel or link is "value", or for ERPs the window's mean
            "amplitude". Measures of the whole head, such as "mean_strength", have no
            channel. Amplitudes are in volts, and powers in µV². A method that
            keeps its axes adds ``frequency`` and ``time``.
        """
        return tabulate_values(self._values)

    def to_xarray(self) -> xr.Dataset:
        """Return the values of :meth:`to_data_frame` as labelled arrays.

        Returns
        -------
        values : xarray.Dataset
            A variable for each measure, with the dimensions ``reference``,
            ``condition``, ``subject`` and ``band``, and any ``channel``, ``other``,
            ``frequency`` and ``time``. A recording that is missing has NaN.
        """
        return make_dataset(self._values)

    def _test(
        self,
        arrange: Callable[[InferenceSettings], Arranged],
        settings: InferenceSettings,
    ) -> ContrastComparison:
        """Test an arrangement, and keep the warnings of measuring with its own."""
        with MessageLog() as log, merge_messages():
            arrangement, absent = arrange(settings)
            _warn_if_absent(absent)
            skipped = self._values.skipped | {str(k): x for k, x in absent.items()}
            values = replace(self._values, skipped=skipped)
            findings = run_tests(values, arrangement, settings)
            evoked_share = warn_about_confounds(values, arrangement)
        notes = [*self._notes, *log.merge_repeats()]
        return ContrastComparison(
            Contrast(values, arrangement, findings, evoked_share, notes)
        )


def _warn_if_absent(absent: dict[Hashable, str]) -> None:
    """Name the people who are left out of a test, by the reason."""
    by_reason: dict[str, list[str]] = {}
    for person, reason in absent.items():
        by_reason.setdefault(reason, []).append(str(person))
    for reason, names in by_reason.items():
        warn(f"This test leaves out {', '.join(names)} ({reason}).")
