"""Say what is to be measured in a study: ERPs, or the result of a method."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from ..._typing import Instance
from ...analysis._config import (
    AnalysisConfig,
    SignalConfig,
    check_regions,
    make_config,
    make_signal_config,
)
from ...reference.schemes._table import Reference, References
from .._study_checks import warn_about_recordings, warn_if_repeated
from .._subjects import OpenStudy
from ..features._erps import measure_erps, measure_trials
from ..features._estimates import fix_duration, prepare_recordings
from ..features._measures import measure_method
from ..features._outliers import exclude_outliers
from ..features._reading import ReadRecording, read_subject
from ..features._separate_blocks import measure_blocks
from ..features._values import Values
from ..stats._design import make_design
from ._arrangement import Arrangement, arrange_conditions
from ._findings import Findings
from ._one_subject import compare_subject
from ._pairing import check_counts, keep_whole_pairs
from ._testing import InferenceSettings, run_tests

Config = TypeVar("Config", bound=SignalConfig)
Tested = tuple[Values, Arrangement, Findings]


@dataclass(frozen=True)
class Specification(ABC, Generic[Config]):
    """The user's references, and the options with which the signals are chosen."""

    references: References | None
    baseline: Reference
    options: dict[str, Any]

    def measure(self, study: OpenStudy, n_jobs: int | None) -> Values:
        """Return the values of a study in which each recording is an observation."""
        self._exclude_outliers(study)
        values = study.run(lambda: self._measure(study, self._configure(study), n_jobs))
        _warn_about_data(values)
        return values

    def compare_subject(
        self, study: OpenStudy, paired: bool, settings: InferenceSettings
    ) -> Tested:
        """Measure and test the two recordings of a study's one subject."""

        def compare() -> Tested:
            config = self._configure(study)
            read = read_subject(study.subjects[0], self._widen(config), preload=True)
            read = keep_whole_pairs(read) if paired else read
            return self._compare(study, read, config, paired, settings)

        self._exclude_outliers(study)
        tested = study.run(compare)
        _warn_about_data(tested[0])
        return tested

    def _exclude_outliers(self, study: OpenStudy) -> None:
        """Skip or refuse the recordings that do not fit the others."""
        # The default references depend on the recordings that remain.
        references = ["average"] if self.references is None else self.references
        exclude_outliers(study, self._make_config(references, study))

    def _configure(self, study: OpenStudy) -> Config:
        """Return the settings for the recordings that are now usable."""
        config = self._make_config(study.choose_references(self.references), study)
        return study.resolve_choices(config)

    def _list_options(self, study: OpenStudy) -> dict[str, Any]:
        """Return the options, with names for any picks by index."""
        return self.options | {"picks": study.name_picks(self.options.get("picks"))}

    def _widen(self, config: Config) -> Config:
        """Return the settings with which the recordings are read."""
        return config

    @abstractmethod
    def _make_config(self, references: References, study: OpenStudy) -> Config:
        """Check the options, and gather them."""

    @abstractmethod
    def _measure(self, study: OpenStudy, config: Config, n_jobs: int | None) -> Values:
        """Return each recording's values."""

    @abstractmethod
    def _compare(
        self,
        study: OpenStudy,
        read: list[ReadRecording],
        config: Config,
        paired: bool,
        settings: InferenceSettings,
    ) -> Tested:
        """Test one subject's two recordings."""


class ErpSpecification(Specification[SignalConfig]):
    """ERPs in a window of time."""

    def _make_config(self, references: References, study: OpenStudy) -> SignalConfig:
        return make_signal_config(
            references, self.baseline, **self._list_options(study)
        )

    def _widen(self, config: SignalConfig) -> SignalConfig:
        # The figures show whole epochs.
        return replace(config, time_range=(None, None))

    def _measure(
        self, study: OpenStudy, config: SignalConfig, n_jobs: int | None
    ) -> Values:
        return measure_erps(study, config, n_jobs)

    def _compare(
        self,
        study: OpenStudy,
        read: list[ReadRecording],
        config: SignalConfig,
        paired: bool,
        settings: InferenceSettings,
    ) -> Tested:
        check_counts([len(each.signals.segments) for each in read], paired)
        values = measure_trials(study, config, read, paired)
        return compare_conditions(values, study.conditions, paired, settings)


@dataclass(frozen=True)
class MethodSpecification(Specification[AnalysisConfig]):
    """The result of a method, whose own options are among the others."""

    method: str | Callable

    def _make_config(self, references: References, study: OpenStudy) -> AnalysisConfig:
        return make_config(
            references, self.baseline, self.method, **self._list_options(study)
        )

    def _configure(self, study: OpenStudy) -> AnalysisConfig:
        return fix_duration(study, super()._configure(study))

    def _measure(
        self, study: OpenStudy, config: AnalysisConfig, n_jobs: int | None
    ) -> Values:
        return measure_method(study, config, n_jobs)

    def _compare(
        self,
        study: OpenStudy,
        read: list[ReadRecording],
        config: AnalysisConfig,
        paired: bool,
        settings: InferenceSettings,
    ) -> Tested:
        recordings = prepare_recordings(study.subjects[0], read, config)
        quantity = recordings[0].config.method.quantity
        if not (settings.has_clusters or quantity.n_samples):
            return compare_subject(study, recordings, paired, settings)
        if paired:
            check_counts([len(each) for each in recordings], paired)
        values = measure_blocks(study, recordings)
        return compare_conditions(values, study.conditions, paired, settings)


def make_specification(
    references: References | None,
    baseline: Reference,
    method: str | Callable | None,
    of_signals: dict[str, Any],
    of_method: dict[str, Any],
) -> Specification:
    """Return what the user asks for, given the options for signals and method."""
    if isinstance(baseline, Instance):
        raise TypeError("A contrast has no single truth. Name a reference as baseline.")
    if _holds_recordings(references):
        raise TypeError(
            "references must name references, such as ['average', 'Cz'], but holds "
            "recordings. For more than two conditions, use compute_study."
        )
    check_regions(of_signals.get("picks"))
    if method is not None:
        return MethodSpecification(references, baseline, of_signals | of_method, method)
    if given := [
        k for k, value in of_method.items() if value is not None or k != "bands"
    ]:
        raise TypeError(
            f"{given[-1]} is not for ERPs. Give a method, such as 'coh' or 'power'."
        )
    return ErpSpecification(references, baseline, of_signals)


def _holds_recordings(references: Any) -> bool:
    """Tell whether a further condition was given in place of the references."""
    if isinstance(references, Mapping):
        references = list(references.values())
    given = references if isinstance(references, list | tuple) else [references]
    return any(
        isinstance(each, Instance) or (isinstance(each, Path | str) and _is_data(each))
        for each in given
    )


def _is_data(path: Path | str) -> bool:
    """Tell whether a text is the path of a file that is no stored reference."""
    return Path(path).suffix.lower() not in ("", ".json") and os.path.exists(path)


def compare_conditions(
    values: Values, names: list[str], paired: bool, settings: InferenceSettings
) -> Tested:
    """Test values that have two conditions, of which the first comes first."""
    counts = tuple(map(values.observations.conditions.count, names))
    design = make_design(counts, paired, *settings.draws)
    arrangement = arrange_conditions(values, design, (names[0], names[1]))
    return values, arrangement, run_tests(values, arrangement, settings)


def _warn_about_data(values: Values) -> None:
    """Warn of recordings that are faulty, unlike the others, or given twice."""
    warn_about_recordings(values.recordings)
    warn_if_repeated(values.recordings)
