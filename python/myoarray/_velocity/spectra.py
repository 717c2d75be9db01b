"""Cross-spectra along lines of electrodes, averaged over a recording."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import Float32Array, FloatArray
from myoarray._velocity.lines import Line

ComplexArray: TypeAlias = NDArray[np.complex128]

FARTHEST = 4
"""Pairs up to this many places apart are compared: waveforms change over longer distances."""

_SEGMENT_S = 0.125
_LONGEST_ARTEFACT_S = 1.0
_NOISE_BAND = (0.6, 0.8)  # of the upper corner: little EMG, and not yet attenuated
_SHARED_NOISE = {1: (2.0, -1.0), 2: (6.0, -4.0, 1.0)}  # covariance by distance, for each order


@dataclass(frozen=True, eq=False)
class LineSpectra:
    """``[distance, place, frequency]`` is the mean of ``X[place + distance] * conj(X[place])``.

    It is zero where either is missing. Electrode noise is taken out, and frequencies are weighted
    by signal over signal plus noise.
    """

    line: Line
    radians_per_s: FloatArray
    single: ComplexArray
    double: ComplexArray
    power: FloatArray
    """Of each double differential, with the same weights, noise included."""
    noise: FloatArray
    """What was taken out of each double differential's power, at each frequency."""
    segments: float
    """The number of independent ones that were averaged."""
    chance: float
    """The standard deviation of the correlation of two unrelated channels."""


def line_spectra(
    pieces: Iterable[Float32Array],
    rows: Sequence[int],
    lines: Sequence[Line],
    fs_hz: float,
    band_hz: tuple[float, float],
) -> list[LineSpectra]:
    """From pieces of cleaned signal whose rows are the channels ``rows``."""
    row_of = {channel: row for row, channel in enumerate(rows)}
    totals: list[ComplexArray] = []
    energies = []
    frequencies = np.empty(0)
    for piece in pieces:
        if totals and piece.shape[1] < _SEGMENT_S * fs_hz:
            break
        frequencies, spectra = _short_time_spectra(piece, fs_hz, band_hz)
        parts = [_single_covariance(spectra, line, row_of) for line in lines]
        totals = [a + b for a, b in zip(totals, parts, strict=True)] if totals else parts
        energies.append(_capped((np.abs(spectra) ** 2).sum(axis=(0, 1), dtype=np.float64)))
    energy = np.concatenate(energies)
    segments = float(energy.sum() ** 2 / (energy @ energy))  # rest beside a contraction adds none
    noise_band = frequencies >= _NOISE_BAND[0] * band_hz[1]
    return [
        _summarise(line, total, frequencies, noise_band, segments)
        for line, total in zip(lines, totals, strict=True)
    ]


def _short_time_spectra(
    x: Float32Array, fs_hz: float, band_hz: tuple[float, float]
) -> tuple[FloatArray, NDArray[np.complex64]]:
    """The frequencies, and spectra of shape (frequencies, channels, segments)."""
    length = min(x.shape[1], int(_SEGMENT_S * fs_hz))
    step = length if x.shape[1] >= 64 * length else length // 2
    segments = np.lib.stride_tricks.sliding_window_view(x, length, axis=1)[:, ::step]
    frequencies = np.arange(length // 2 + 1, dtype=np.float64) * fs_hz / length
    frequencies = frequencies[
        (frequencies >= band_hz[0]) & (frequencies <= _NOISE_BAND[1] * band_hz[1])
    ]
    # Few of the bins are wanted, so a product with their basis is faster than a transform.
    basis = np.exp(-2j * np.pi / fs_hz * np.outer(np.arange(length), frequencies))
    basis = (basis * np.hanning(length)[:, None] / length).astype(np.complex64)
    spectra = (np.ascontiguousarray(segments) @ basis.view(np.float32)).view(np.complex64)
    return frequencies, np.ascontiguousarray(spectra.transpose(2, 0, 1))


def _capped(energy: FloatArray) -> FloatArray:
    """An artefact must not outweigh the contraction, which may itself be brief."""
    outliers = min(len(energy) // 10, round(_LONGEST_ARTEFACT_S / _SEGMENT_S))
    return np.asarray(np.minimum(energy, 2 * np.sort(energy)[-1 - outliers]) + 1e-30)


def _single_covariance(
    spectra: NDArray[np.complex64], line: Line, row_of: dict[int, int]
) -> ComplexArray:
    """Shape (frequencies, places, places), of the single differentials."""
    x = spectra.take([0 if channel is None else row_of[channel] for channel in line.channels], 1)
    x = x[:, :-1] - x[:, 1:] if line.order == 2 else x
    energy = (np.abs(np.diff(x, axis=1)) ** 2).sum(axis=0)[line.present(line.order)].sum(axis=0)
    share = (_capped(energy) / (energy + 1e-30)).astype(np.float32)
    return np.asarray((x * share) @ x.conj().swapaxes(1, 2), np.complex128)


def _summarise(
    line: Line,
    single: ComplexArray,
    frequencies: FloatArray,
    noise_band: NDArray[np.bool_],
    segments: float,
) -> LineSpectra:
    double = np.diff(np.diff(single, axis=1), axis=2)
    present = line.present(line.order)
    noise = _electrode_noise(double[noise_band][:, present][:, :, present], np.flatnonzero(present))
    raw_power = np.einsum("fii->if", double).real * present[:, None]
    level = raw_power.sum(axis=0) / max(1, present.sum()) + 1e-30
    weight = np.clip(1 - _SHARED_NOISE[2][0] * noise / level, 0.02, 1)
    weighted = weight * level

    def by_distance(covariance: ComplexArray, order: int) -> ComplexArray:
        places = line.length if line.closed else covariance.shape[1]
        exists = line.present(line.order + order - 2)[:places]
        first = np.arange(places)
        second = first + np.arange(FARTHEST + 1)[:, None]
        inside = second < (first + places - 1 if line.closed else places)
        second = second % places
        pairs = covariance[:, second, first].transpose(1, 2, 0)
        pairs[: order + 1] -= noise * np.array(_SHARED_NOISE[order])[:, None, None]
        return np.asarray(pairs * weight * (inside & exists & exists[second])[..., None])

    return LineSpectra(
        line=line,
        radians_per_s=2 * np.pi * frequencies,
        single=by_distance(single, 1),
        double=by_distance(double, 2),
        power=raw_power @ weight,
        noise=_SHARED_NOISE[2][0] * noise * weight,
        segments=segments,
        chance=float(np.sqrt((weighted**2).sum() / segments) / weighted.sum()),
    )


def _electrode_noise(double: ComplexArray, places: NDArray[np.intp]) -> float:
    """The level of white noise on each electrode: what is left when the strongest patterns go."""
    if len(places) < 2 or not len(double):
        return 0.0
    distance = np.minimum(np.abs(places[:, None] - places), 3)
    whitening = np.linalg.inv(np.linalg.cholesky(np.array([*_SHARED_NOISE[2], 0])[distance]))
    levels = np.linalg.eigvalsh(whitening @ double.mean(axis=0) @ whitening.T)
    return max(0.0, float(levels[(len(places) - 1) // 2]))
