"""The cross-spectra of all channels, averaged over the contractions of a recording."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from myoarray._model.arrays import BoolArray, FloatArray, IntArray
from myoarray._prepare.prepared import Prepared

ComplexArray: TypeAlias = NDArray[Any]  # complex, in single or double precision

SEGMENT_S = 0.125  # several times the longest delay along an array
_TOP_SHARE = 0.8  # of the band's upper corner: the filter attenuates what lies above
_LONGEST_ARTEFACT_S = 1.0  # in all; what is strong for longer is taken for a contraction
_AMPLE_S = 60.0  # more signal no longer changes the placement
_STRETCH_S = 2.0  # a long recording is sampled in stretches of this length
_LEAST_COMMON_SHARE = 0.3  # of the time; a channel that would leave less costs more than it adds
_VALUES_AT_ONCE = 2_000_000  # bounds the working memory


@dataclass(frozen=True, eq=False)
class Spectra:
    """``values[f, i, j]`` is the mean of ``X[i] * conj(X[j])``, up to one factor."""

    frequency_hz: FloatArray
    values: ComplexArray
    channels: tuple[int, ...]
    segments: float
    """The number of independent ones that were averaged."""
    middles: tuple[int, ...] = ()
    """The middle sample of each segment, if all are of one recording."""

    def of(self, channels: Sequence[int]) -> "Spectra":
        """Those of the channels that are here, in the order given."""
        kept = tuple(c for c in channels if c in self.channels)
        rows = np.array([self.channels.index(c) for c in kept], int)
        return replace(self, values=self.values[:, rows[:, None], rows], channels=kept)


def cross_spectra(prepared: Prepared, channels: Sequence[int]) -> Spectra:
    """Of those channels that are usable together for long enough; there may be none."""
    rec = prepared.recording
    length = min(rec.samples, int(SEGMENT_S * rec.fs_hz))
    # Overlapping segments add precision, which only a short recording needs.
    step = length if rec.samples >= 64 * length else length // 2
    starts = _active_starts(prepared, length, step)
    channels = [c for c in channels if c not in prepared.quality.bad_channels]
    kept, common = _usable_together(prepared.usable(starts, length)[:, channels])
    channels = [c for c, keep in zip(channels, kept, strict=True) if keep]
    low_hz, high_hz = prepared.band_hz
    bins = np.arange(math.ceil(low_hz * SEGMENT_S), _TOP_SHARE * high_hz * SEGMENT_S + 1e-9)
    frequency_hz = bins / SEGMENT_S
    # Few of the bins are wanted, so a product with their basis is faster than a transform.
    basis = np.exp(-2j * np.pi / rec.fs_hz * np.outer(np.arange(length), frequency_hz))
    basis = (basis * np.hanning(length)[:, None] / length).astype(np.complex64)

    total = np.zeros((len(frequency_hz), len(channels), len(channels)), np.complex64)
    energies = [np.full(1, 1e-30)]
    for batch in _batches(prepared, channels, starts[common], length) if channels else ():
        x = np.ascontiguousarray((batch @ basis.view(np.float32)).view(np.complex64).T)
        if rec.montage == "monopolar":
            x -= x.mean(axis=1, keepdims=True)  # or float32 would be spent on the common mode
        # A tug on the cable may be small beside the potentials, and yet swamp their differences
        # at low frequencies.
        energy, rough = _energy(x), _energy(np.diff(x, min(2, len(channels) - 1), axis=1))
        weights = np.minimum(_share(energy.sum(axis=0)), _share(rough))
        energies.append((weights * energy).sum(axis=0))
        total += (x * weights[:, None].astype(np.float32)) @ x.conj().swapaxes(1, 2)
    energy = np.concatenate(energies)
    segments = float(energy.sum() ** 2 / (energy @ energy))  # rest beside a contraction adds none
    middles = tuple((starts[common] + length // 2).tolist())
    values = total / np.float32(energy.sum())
    return Spectra(frequency_hz, values, tuple(channels), segments, middles)


def pooled(trials: Sequence[Spectra]) -> Spectra:
    """The mean over trials, on the channels and frequencies that all have. Each counts alike."""
    channels = [c for c in trials[0].channels if all(c in trial.channels for trial in trials)]
    frequency_hz = min((trial.frequency_hz for trial in trials), key=len)
    values = sum(trial.of(channels).values[: len(frequency_hz)] for trial in trials)
    segments = len(trials) ** 2 / sum(1 / trial.segments for trial in trials)
    return Spectra(frequency_hz, np.asarray(values), tuple(channels), segments)


def _active_starts(prepared: Prepared, length: int, step: int) -> IntArray:
    """The first samples of the segments that lie in a contraction; if there is none, of all."""
    rec = prepared.recording
    starts = np.arange(0, rec.samples - length + 1, step)
    time_s = rec.start_s + (starts + length / 2) / rec.fs_hz
    active = np.zeros(len(starts), bool)
    for contraction in prepared.contractions:
        active |= (contraction.start_s <= time_s) & (time_s <= contraction.stop_s)
    starts = starts[active] if active.any() else starts
    stretch = np.arange(len(starts)) // round(_STRETCH_S / SEGMENT_S)
    return np.asarray(starts[stretch % math.ceil(len(starts) * SEGMENT_S / _AMPLE_S) == 0])


def _usable_together(usable: BoolArray) -> tuple[BoolArray, BoolArray]:
    """Which channels and segments to keep of ``usable`` (segments, channels), so that all are.

    A difference cancels what its channels share only if both are averaged over the same times.
    """
    kept = np.ones(usable.shape[1], bool)
    wanted = _LEAST_COMMON_SHARE * usable.any(axis=1).sum()
    for worst in np.argsort(usable.sum(axis=0), kind="stable"):
        if usable[:, kept].all(axis=1).sum() >= max(wanted, 1):
            break
        kept[worst] = False
    return kept, np.asarray(usable[:, kept].all(axis=1))


def _batches(
    prepared: Prepared, channels: list[int], starts: IntArray, length: int
) -> Iterator[NDArray[np.float32]]:
    """The segments, as arrays (segments, channels, samples) of bounded size."""
    at_once = max(16, _VALUES_AT_ONCE // (len(channels) * length))
    for batch in np.array_split(starts, math.ceil(len(starts) / at_once)):
        apart = np.flatnonzero(np.diff(batch) > _STRETCH_S * prepared.recording.fs_hz) + 1
        parts = []
        for near in np.split(batch, apart):
            x = prepared.span(channels, int(near[0]), int(near[-1]) + length)
            parts.append(sliding_window_view(x, length, axis=1).swapaxes(0, 1)[near - near[0]])
        yield np.concatenate(parts)


def _energy(x: ComplexArray) -> FloatArray:
    """From (frequencies, channels, segments) to (frequencies, segments)."""
    parts = np.square(x.view(np.float32)).sum(axis=1).reshape(len(x), -1, 2)
    return np.asarray(parts.sum(axis=2, dtype=float) + 1e-30)


def _share(energy: FloatArray) -> FloatArray:
    """The weight of each segment (last axis): 1, unless it is far stronger than nearly all others.

    An artefact must not outweigh the contraction, which may itself be brief.
    """
    outliers = min(energy.shape[-1] // 10, round(_LONGEST_ARTEFACT_S / SEGMENT_S))
    most = 2 * np.sort(energy)[..., -1 - outliers, None]
    return np.asarray(np.minimum(1, most / energy) ** 2)
