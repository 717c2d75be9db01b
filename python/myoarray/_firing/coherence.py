"""Coherence and common input of the units that fire throughout a plateau.

Let A be the mean cross-spectrum of two units, and A + B the mean spectrum of one. Pooled over all
ways to draw two groups of n units, their cumulative trains have the cross-spectrum n^2 A and the
spectra n^2 A + n B. So the coherence is exactly (nA / (nA + B))^2, the curve that Negro et al.
(2016) fit, and neither random groups nor a fit are needed.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from myoarray._firing.rates import NO_PLATEAU, SILENCE_S, Scene
from myoarray._firing.tables import POOL_MEASURES
from myoarray._model.arrays import FloatArray, read_only

_FREQUENCIES_HZ = np.arange(1.0, 101)  # what segments of 1 s resolve, to beyond all known bands
_SHORTEST_S = 8  # with fewer segments only a very strong input is significant
_FEWEST_FOR_PROPORTION = 4  # units; the proportion from fewer is that of the pairs at hand
_BANDS_HZ = {"coherence_delta": (1, 5), "coherence_alpha": (5, 15), "coherence_beta": (15, 35)}
_OVERLAP_LOSS = 1 + 2 / 36  # Hann segments that overlap by half correlate by 1/6 (Welch 1967)
_CONFIDENCE = 0.95


def pool_measures(
    trains_s: Mapping[int, FloatArray], scene: Scene, fs_hz: float, group_size: int | None
) -> dict[str, Any]:
    """Fields of `ContractionFiring`; a measure that cannot be given holds its reason."""
    if scene.steady_s is None:
        return dict.fromkeys(POOL_MEASURES, NO_PLATEAU)
    start_s, stop_s = scene.steady_s
    inside = {unit: t[(t >= start_s) & (t < stop_s)] for unit, t in trains_s.items()}
    pooled = {unit: t - start_s for unit, t in inside.items() if _fires_throughout(t, scene)}
    samples = np.rint(np.concatenate([[], *pooled.values()]) * fs_hz).astype(np.int64)
    found: dict[str, Any] = {
        "pooled_units": tuple(pooled),
        "cumulative_train": read_only(
            np.bincount(samples, minlength=round((stop_s - start_s) * fs_hz))
        ),
    }
    # Where the signal is lost all units fall silent together, which would pass for common input.
    halves = range(int(2 * (stop_s - start_s)) - 1)
    segments = [k for k in halves if scene.is_seen(start_s + k / 2, start_s + k / 2 + 1)]
    size = group_size or max(len(pooled) // 2, 1)
    if len(segments) < 2 * _SHORTEST_S - 1:
        why = f"the plateau has under {_SHORTEST_S} s of usable signal"
        return found | dict.fromkeys(POOL_MEASURES, why)
    if len(pooled) < 2 * size:
        return found | dict.fromkeys(POOL_MEASURES, _too_few(2 * size))
    return found | _spectral(list(pooled.values()), segments, size)


def _fires_throughout(train_s: FloatArray, scene: Scene) -> bool:
    edges_s = np.sort(np.r_[train_s, scene.steady_s])
    gaps = np.flatnonzero(np.diff(edges_s) >= SILENCE_S)
    lost_s = [np.diff(scene.lost_s.clip(edges_s[i], edges_s[i + 1])).sum() for i in gaps]
    return len(train_s) > 1 and bool((np.diff(edges_s)[gaps] - lost_s < SILENCE_S).all())


def _too_few(needed: int) -> str:
    return f"under {needed} units fire throughout the plateau"


def _spectral(trains_s: list[FloatArray], segments: list[int], size: int) -> dict[str, Any]:
    from scipy.special import fdtri

    count = len(trains_s)
    spectra = np.array([_spectra(train_s, segments) for train_s in trains_s])
    own = np.mean(abs(spectra) ** 2, axis=(0, 1))
    common = (np.mean(abs(spectra.sum(axis=0)) ** 2, axis=0) / count - own) / (count - 1)
    # Units that alternate by chance share nothing. Copies of one train have nothing of their own.
    ratio = common / np.maximum(own - common, 1e-12 * own.max())

    def coherence_at(ratios: ArrayLike) -> FloatArray:
        shared = size * np.maximum(ratios, 0)
        return np.asarray((shared / (1 + shared)) ** 2)

    # As in an analysis of variance, 1 + count * ratio follows F if the units are independent.
    freedom = 2 * len(segments) / _OVERLAP_LOSS
    by_chance = (fdtri(freedom, freedom * (count - 1), _CONFIDENCE) - 1) / count
    coherence = coherence_at(ratio)
    bands = {name: slice(low - 1, high) for name, (low, high) in _BANDS_HZ.items()}
    proportion = float(np.sqrt(max(ratio[bands["coherence_delta"]].mean(), 0)))
    is_pool = count >= _FEWEST_FOR_PROPORTION
    return {name: float(coherence[band].mean()) for name, band in bands.items()} | {
        "group_size": size,
        "frequency_hz": read_only(_FREQUENCIES_HZ),
        "coherence": read_only(coherence),
        "coherence_limit": float(coherence_at(by_chance)),
        "common_input": proportion if is_pool else _too_few(_FEWEST_FOR_PROPORTION),
    }


def _spectra(train_s: FloatArray, segments: list[int]) -> Any:
    """(segments, frequencies), of the train less its mean. Segment k begins at k / 2 seconds."""
    latest = (2 * train_s).astype(np.int64)
    owners = np.r_[latest, latest - 1]
    since_s = np.r_[train_s, train_s] - owners / 2
    is_used = np.isin(owners, segments)
    owners, since_s = np.searchsorted(segments, owners[is_used]), since_s[is_used, None]
    spectra = np.zeros((len(segments), len(_FREQUENCIES_HZ)), complex)
    hann = np.sin(np.pi * since_s) ** 2
    np.add.at(spectra, owners, hann * np.exp(-2j * np.pi * since_s * _FREQUENCIES_HZ))
    spectra[:, 0] += hann.sum() / len(segments) / 2  # the window leaks the mean into 1 Hz alone
    return spectra
