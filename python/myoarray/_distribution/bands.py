"""The model of the cross-spectra, as one least-squares problem for each band.

In each band f, the matrix of cross-spectra between double differentials is modelled as

    gain(f) * sum over velocity v and depth d of weight(v, d) * spectrum(f / v, d) * wave(f, v)
    + noise(f) * (the pattern 6, -4, 1 of shared electrodes) + standing(f) * (all ones).

A unit's spectrum is a function of spatial frequency f / v, so slow units sit lower. It is the
response of the double differential, times an exponential whose rate grows with depth. What all
velocities share (a power of f, the amplifier, filters) goes into the free gain.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from myoarray._distribution.nonnegative import solve_nonnegative
from myoarray._distribution.spectra import ComplexArray, CrossSpectra
from myoarray._model.arrays import FloatArray

FITTED_M_S = np.arange(11, 91) / 10

# Power at spatial frequency k falls as exp(-4 pi k depth). Only differences in depth matter.
_DEPTHS_M = np.array([0, 0.005, 0.010, 0.015])
_HIGHEST_PER_M = 150.0  # beyond this, spectra are noise and are taken to be flat
_NOTCH_FLOOR = 0.01  # no real double differential has perfect zeros
_LOADING = 0.1  # the share of a channel's power below which the model is not trusted


@dataclass(frozen=True, eq=False)
class Bands:
    """The least-squares problem of each band, per unit of its power, less noise and standing."""

    power: FloatArray
    spectra: FloatArray  # (bands, velocities, depths)
    gram: FloatArray  # (bands, velocities, velocities): waves times waves
    match: FloatArray  # (bands, velocities, blocks): waves times data
    energy: FloatArray  # data times data


def reduce_lines(lines: Sequence[CrossSpectra], ied_mm: float) -> Bands:
    """The bands of all lines, one line after another."""
    parts = [vars(_reduce(line, ied_mm)) for line in lines]
    blocks = max(len(line.blocks) for line in lines)
    for part in parts:  # a line that has lost time may have fewer; an empty block adds nothing
        part["match"] = np.pad(
            part["match"], [(0, 0), (0, 0), (0, blocks - part["match"].shape[2])]
        )
    return Bands(*(np.concatenate([part[f.name] for part in parts]) for f in fields(Bands)))


def _not_propagating(line: CrossSpectra) -> ComplexArray:
    """Shape (bands, 2, channels, channels): electrode noise and a standing wave, of unit power."""
    standing = line.of_waves(np.zeros(1))
    noise = np.broadcast_to(line.of_noise(), standing.shape)
    return np.concatenate([noise, standing], axis=1)


def power_account(line: CrossSpectra, profile: FloatArray, ied_mm: float) -> FloatArray:
    """The power of waves, noise and standing signal; then the squared residual and data.

    These come from plain least squares: whitening shrinks the powers of a model that is inexact.
    """
    total = line.blocks.sum(axis=0)
    shares = profile / profile.sum(axis=1, keepdims=True).clip(1e-300)
    waves = np.einsum("fv,fvij->fij", shares, line.of_waves(1e-3 * ied_mm / FITTED_M_S))
    terms = _as_real(np.concatenate([waves[:, None], _not_propagating(line)], axis=1))
    data = _as_real(total)
    grams = terms @ terms.swapaxes(1, 2) + 1e-9 * np.eye(3)
    targets = np.einsum("ftn,fn->ft", terms, data)
    powers = np.array(list(map(solve_nonnegative, grams, targets, np.zeros_like(targets))))
    residual = data - np.einsum("ft,ftn->fn", powers, terms)
    return np.asarray(
        np.r_[total.shape[-1] * powers.sum(axis=0), np.sum(residual**2), np.sum(data**2)]
    )


def _as_real(hermitian: ComplexArray) -> FloatArray:
    """Hermitian matrices as real vectors with the same inner products."""
    return (hermitian.real + hermitian.imag).reshape(*hermitian.shape[:-2], -1)


def _reduce(line: CrossSpectra, ied_mm: float) -> Bands:
    total = line.symmetrised()
    channels = total.shape[-1]
    power = np.einsum("fii->f", total).real
    per_channel = (power / channels).clip(1e-300)[:, None, None]

    # Errors in cross-spectra follow the cross-spectra themselves, so whiten by them: that is what
    # resolves waves which differ by much less than one cycle along the array. Without the
    # symmetry, the fit would chase the differences between channels of a real muscle.
    values, vectors = np.linalg.eigh(total / per_channel)
    right = (vectors / np.sqrt(np.abs(values) + _LOADING)[:, None])[:, None]

    def whitened(matrices: ComplexArray) -> FloatArray:
        return _as_real(right.conj().swapaxes(-1, -2) @ matrices @ right)

    nuisance = np.linalg.qr(whitened(_not_propagating(line)).swapaxes(1, 2))[0]
    waves, data = (
        rows - rows @ nuisance @ nuisance.swapaxes(1, 2)
        for rows in (
            whitened(line.of_waves(1e-3 * ied_mm / FITTED_M_S)),
            whitened((line.blocks / per_channel).swapaxes(0, 1)),
        )
    )

    per_m = line.frequency_hz[:, None, None] / FITTED_M_S[:, None]
    spectra = (np.sin(np.pi * per_m * 1e-3 * ied_mm) ** 4 + _NOTCH_FLOOR) * np.exp(
        -4 * np.pi * _DEPTHS_M * np.minimum(per_m, _HIGHEST_PER_M)
    )
    # Statistics would trust all bands alike, but weak ones hold most of what the model lacks.
    trust = np.sqrt(per_channel)
    return Bands(
        power=power,
        spectra=spectra,
        gram=trust * (waves @ waves.swapaxes(1, 2)),
        match=trust * (waves @ data.swapaxes(1, 2)),
        energy=trust.ravel() * np.square(data.sum(axis=1)).sum(axis=1),
    )
