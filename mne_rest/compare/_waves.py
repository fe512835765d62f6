"""An ERP effect under one reference: its tests, its Evoked and its numbers."""

from dataclasses import dataclass

import mne
import numpy as np

from .. import measures
from .._typing import Array
from ..analysis._estimates import matches_baseline
from ..analysis._signals import Signals
from ..measures._coupling import find_flat
from ..reference._bookkeeping import record_reference
from ..reference._schemes import Scheme
from ..report._facts import Design
from ._numbers import Numbers, keyed
from ._statistics import ALPHA, cohens_spread, permutation_test


@dataclass(frozen=True)
class Wave:
    """A minus B, and within the window the conditions' means, Cohen's d, t and p."""

    difference: mne.Evoked
    kind: str
    window: slice
    a: Array
    b: Array
    size: Array
    t: Array
    p: Array

    @property
    def inside(self) -> Array:
        """The difference within the window."""
        return self.difference.data[:, self.window]


def wave_of(
    groups: list[list[Signals]],
    label: str,
    scheme: Scheme,
    names: list[str],
    window: slice,
    design: Design,
) -> Wave:
    """Test two groups of observations at every electrode and time in the window."""
    a, b = (
        np.array([x for each in group for x in each.under(label)]) for group in groups
    )
    inside_a = a[..., window]
    inside_b = b[..., window]
    mean_a = inside_a.mean(axis=2)
    mean_b = inside_b.mean(axis=2)
    t, p = permutation_test(inside_a, inside_b, design)
    spread = cohens_spread(mean_a, mean_b, design.paired)
    spread[find_flat(spread**2)] = np.nan
    mean_a = mean_a.mean(axis=0)
    mean_b = mean_b.mean(axis=0)
    evoked = _evoked(
        a.mean(axis=0) - b.mean(axis=0),
        groups[0][0],
        scheme,
        names,
        groups[0][0].ch_names[label],
    )
    evoked.comment = f"{design.minus}, {label}"
    evoked.nave = 1 / (1 / len(a) + 1 / len(b))
    return Wave(
        evoked, scheme.kind, window, mean_a, mean_b, (mean_a - mean_b) / spread, t, p
    )


def _evoked(
    data: Array, signals: Signals, scheme: Scheme, names: list[str], pairs: list[str]
) -> mne.Evoked:
    is_pairs = scheme.kind == "bipolar"
    kind = "csd" if scheme.kind == "laplacian" else "eeg"
    info = mne.create_info(pairs if is_pairs else names, signals.segments.sfreq, kind)
    if signals.positions is not None and not is_pairs:
        for channel, position in zip(info["chs"], signals.positions, strict=True):
            channel["loc"][:6] = [*position, 0, 0, 0]
    evoked = mne.EvokedArray(data, info).shift_time(signals.segments.times[0], False)
    if scheme.kind != "recorded":
        record_reference(evoked, scheme.summary)
    return evoked


def per_channel(wave: Wave, base: Wave) -> dict[str, Array]:
    """Return each channel's numbers, and how they differ from the baseline's."""
    latency = wave.difference.times[wave.window][np.abs(wave.inside).argmax(axis=1)]
    found = wave.p.min(axis=1) < ALPHA
    numbers = {
        "amplitude_a": wave.a,
        "amplitude_b": wave.b,
        "amplitude": wave.a - wave.b,
        "peak_latency": np.where(np.isnan(wave.size), np.nan, latency),
        "effect_size": wave.size,
        "p": wave.p.min(axis=1),
        "significant": found,
    }
    if wave is not base and wave.kind != "bipolar":
        live = np.isfinite(wave.size + base.size)  # A reference electrode is flat.
        found_by_base = base.p.min(axis=1) < ALPHA
        numbers["significance_changed"] = (found != found_by_base) & live
        # The sign of what is noise under both references is no finding.
        numbers["polarity_changed"] = (wave.size * base.size < 0) & (
            found | found_by_base
        )
    return numbers


def numbers_of(waves: dict[str, Wave], by: str) -> Numbers:
    """Return the numbers by "reference", "channel" or "time"."""
    base = next(iter(waves.values()))
    found: Numbers = {}
    for label, wave in waves.items():
        each = per_channel(wave, base)
        if by == "reference":
            named = {name: v.sum() for name, v in each.items() if v.dtype == bool}
            named["effect_size"] = np.nanmax(np.abs(wave.size), initial=0)
            if matches_baseline(wave.kind, base.kind):
                named["relative_error"] = measures.relative_error(
                    wave.inside, base.inside
                )
            found |= keyed((label,), named)
        elif by == "channel":
            for i, channel in enumerate(wave.difference.ch_names):
                found |= keyed((label, channel), {k: v[i] for k, v in each.items()})
        else:
            counts = np.full(len(wave.difference.times), np.nan)
            counts[wave.window] = (wave.p < ALPHA).sum(axis=0)
            sizes = np.sqrt(np.mean(wave.difference.data**2, axis=0))
            for time, rms, count in zip(
                wave.difference.times, sizes, counts, strict=True
            ):
                found |= keyed((label, time), {"rms": rms, "significant": count})
    return found


def agreement(waves: dict[str, Wave]) -> tuple[int, int]:
    """Count the electrodes found under any reference, and under all that have them."""
    alike = [wave for wave in waves.values() if wave.kind != "bipolar"]
    # The sign is that of the most significant moment under the first that finds one.
    found = np.array([wave.p.min(axis=1) < ALPHA for wave in alike])
    live = np.isfinite([wave.size for wave in alike])
    t = np.array([wave.t for wave in alike])
    electrodes = np.arange(t.shape[1])
    peak = np.abs(t[found.argmax(axis=0), electrodes]).argmax(axis=1)
    signs = np.sign(t[:, electrodes, peak]) * found * live
    holds = found.any(axis=0) & (np.abs(signs.sum(axis=0)) == live.sum(axis=0))
    return int(found.any(axis=0).sum()), int(holds.sum())
