"""Cross-spectra as a non-negative mixture of travelling waves.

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
from myoarray.linalg._svd import pinv

# What the model cannot explain piles up at the ends of the fitted range, so they are not reported.
_FITTED_M_S = np.arange(11, 91) / 10
_REPORTED = (_FITTED_M_S >= 1.5) & (_FITTED_M_S <= 8)
VELOCITY_M_S = _FITTED_M_S[_REPORTED]
# Power at spatial frequency k falls as exp(-4 pi k depth). Only differences in depth matter.
_DEPTHS_M = np.array([0, 0.005, 0.010, 0.015])
_HIGHEST_PER_M = 150.0  # beyond this, spectra are noise and are taken to be flat
_NOTCH_FLOOR = 0.01  # no real double differential has perfect zeros
_LOADING = 0.1  # the share of a channel's power below which the model is not trusted
_SMOOTHING_COST = 0.03  # the share by which smoothing may raise the misfit
_SPREAD_COST = 4.0  # a variance of 0.01 in log velocity must lower the misfit by 4 %
_SMOOTHING_RANGE = (1e-6, 1e2)
_GAIN_UPDATES = 4


@dataclass(frozen=True, eq=False)
class Mixture:
    weight: FloatArray
    """For each of VELOCITY_M_S; sums to 1."""
    resampled: FloatArray
    """Shape (resamples, velocities): the weights from each bootstrap resample."""
    out_of_range_share: float
    non_propagating_share: float
    noise_share: float
    fit: float


@dataclass(frozen=True, eq=False)
class _Bands:
    """The least-squares problem of each band, per unit of its power, less noise and standing."""

    power: FloatArray
    spectra: FloatArray  # (bands, velocities, depths)
    gram: FloatArray  # (bands, velocities, velocities): waves times waves
    match: FloatArray  # (bands, velocities, blocks): waves times data
    energy: FloatArray  # data times data


def fit_mixture(
    lines: Sequence[CrossSpectra], *, ied_mm: float, resamples: int, seed: int
) -> Mixture:
    """One distribution for all lines of electrodes."""
    parts = [_reduce(line, ied_mm) for line in lines]
    bands = _Bands(*(np.concatenate([vars(p)[f.name] for p in parts]) for f in fields(_Bands)))

    spectra = bands.spectra / bands.spectra.sum(axis=(0, 1))
    problem = _Problem(bands, spectra / spectra.sum(axis=(1, 2), keepdims=True))
    weight = problem.solve(_SMOOTHING_RANGE[0], np.zeros(spectra.shape[1:]))
    for _ in range(_GAIN_UPDATES):
        problem = problem.with_best_gains(weight)
        weight = problem.solve(_SMOOTHING_RANGE[0], weight)
    out_of_range_share = float(weight[~_REPORTED].sum() / max(weight.sum(), 1e-300))
    smoothing, weight = _simplest(problem, weight)

    blocks = bands.match.shape[-1]
    counts = np.random.default_rng(seed).multinomial(blocks, np.full(blocks, 1 / blocks), resamples)
    changes = (counts - 1) @ problem.block_influence(weight)
    resampled = np.reshape(
        [problem.solve(smoothing, weight, c) for c in changes], (-1, *weight.shape)
    )
    profiles = np.split(problem.profile(weight), len(lines))
    accounts = (_account(line, p, ied_mm) for line, p in zip(lines, profiles, strict=True))
    waves, noise, standing, residual, energy = np.sum(list(accounts), axis=0)
    total = waves + noise + standing
    return Mixture(
        weight=_normalised(weight),
        resampled=_normalised(resampled),
        out_of_range_share=out_of_range_share,
        non_propagating_share=float((noise + standing) / total),
        noise_share=float(noise / total),
        fit=float(1 - residual / energy),
    )


def _simplest(problem: "_Problem", best: FloatArray) -> tuple[float, FloatArray]:
    """The smoothing, and the narrow and smooth weights, that fit nearly as well as the best.

    The best fit is a comb, with tails that only absorb the model's errors. Both penalties are in
    proportion to its misfit, so they matter little where the model is exact.
    """
    misfit = problem.cost(best)
    problem.penalise_spread(best, _SPREAD_COST * misfit)
    low, high = _SMOOTHING_RANGE
    weight = problem.solve(low, best)
    allowed = problem.cost(weight) + _SMOOTHING_COST * misfit
    for _ in range(6):
        middle = (low * high) ** 0.5
        candidate = problem.solve(middle, weight)
        if problem.cost(candidate) <= allowed:
            low, weight = middle, candidate
        else:
            high = middle
    return low, weight


def _normalised(weight: FloatArray) -> FloatArray:
    by_velocity = weight.sum(axis=-1)[..., _REPORTED]
    return np.asarray(by_velocity / by_velocity.sum(axis=-1, keepdims=True).clip(1e-300))


def _not_propagating(line: CrossSpectra) -> ComplexArray:
    """Shape (bands, 2, channels, channels): electrode noise and a standing wave, of unit power."""
    standing = line.of_waves(np.zeros(1))
    noise = np.broadcast_to(line.of_noise(), standing.shape)
    return np.concatenate([noise, standing], axis=1)


def _account(line: CrossSpectra, profile: FloatArray, ied_mm: float) -> FloatArray:
    """The power of waves, noise and standing signal; then the squared residual and data.

    These come from plain least squares: whitening shrinks the powers of a model that is inexact.
    """
    total = line.blocks.sum(axis=0)
    shares = profile / profile.sum(axis=1, keepdims=True).clip(1e-300)
    waves = np.einsum("fv,fvij->fij", shares, line.of_waves(1e-3 * ied_mm / _FITTED_M_S))
    terms = _as_real(np.concatenate([waves[:, None], _not_propagating(line)], axis=1))
    data = _as_real(total)[:, None]
    powers = data @ pinv(terms)
    by_term = np.maximum(total.shape[-1] * powers.sum(axis=(0, 1)), 0)
    return np.r_[by_term, np.square(data - powers @ terms).sum(), np.square(data).sum()]


def _as_real(hermitian: ComplexArray) -> FloatArray:
    """Hermitian matrices as real vectors with the same inner products."""
    return (hermitian.real + hermitian.imag).reshape(*hermitian.shape[:-2], -1)


def _reduce(line: CrossSpectra, ied_mm: float) -> _Bands:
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
            whitened(line.of_waves(1e-3 * ied_mm / _FITTED_M_S)),
            whitened((line.blocks / per_channel).swapaxes(0, 1)),
        )
    )

    per_m = line.frequency_hz[:, None, None] / _FITTED_M_S[:, None]
    spectra = (np.sin(np.pi * per_m * 1e-3 * ied_mm) ** 4 + _NOTCH_FLOOR) * np.exp(
        -4 * np.pi * _DEPTHS_M * np.minimum(per_m, _HIGHEST_PER_M)
    )
    # Statistics would trust all bands alike, but weak ones hold most of what the model lacks.
    trust = np.sqrt(per_channel)
    return _Bands(
        power=power,
        spectra=spectra,
        gram=trust * (waves @ waves.swapaxes(1, 2)),
        match=trust * (waves @ data.swapaxes(1, 2)),
        energy=trust.ravel() * np.square(data.sum(axis=1)).sum(axis=1),
    )


class _Problem:
    """Least squares at fixed gains. Weights (velocities, depths) are shares of the total power."""

    def __init__(self, bands: _Bands, spectra: FloatArray) -> None:
        self._bands = bands
        self._spectra = spectra / np.tensordot(bands.power / bands.power.sum(), spectra, 1)
        velocities, depths = spectra.shape[1:]
        self._energy = bands.energy.sum()
        gram = np.stack(
            [
                np.einsum(
                    "fvu,fuc->vuc", bands.gram * one[:, :, None], self._spectra, optimize=True
                )
                for one in self._spectra.transpose(2, 0, 1)
            ],
            axis=1,
        )
        self._gram = gram.reshape(velocities * depths, -1) / self._energy
        self._target = self._against_spectra(bands.match).sum(axis=0)
        slopes = np.diff(np.eye(velocities + 2), axis=0)[:, 1:-1]
        self._roughness = np.kron(slopes.T @ slopes, np.eye(depths))

    def _against_spectra(self, match: FloatArray) -> FloatArray:
        products = np.einsum("fvb,fvd->bvd", match, self._spectra, optimize=True)
        return np.asarray(products.reshape(len(products), -1) / self._energy)

    def solve(
        self, smoothing: float, start: FloatArray, change: FloatArray | float = 0.0
    ) -> FloatArray:
        """The best weights; ``change`` is added to the right-hand side."""
        gram = self._gram + smoothing * self._roughness
        return solve_nonnegative(gram, self._target + change, start.ravel()).reshape(start.shape)

    def profile(self, weight: FloatArray) -> FloatArray:
        """Shape (bands, velocities): the share of each band's power that travels at each."""
        return np.asarray((self._spectra * weight).sum(axis=2))

    def penalise_spread(self, weight: FloatArray, strength: float) -> None:
        """From now on, weight far from the median of ``weight`` costs more than weight near it."""
        share = weight.sum(axis=1) / max(weight.sum(), 1e-300)
        median = _FITTED_M_S[np.argmax(share.cumsum() >= 0.5)]
        distance = np.log(_FITTED_M_S / median) ** 2
        self._target -= strength / 2 * np.repeat(distance - share @ distance, weight.shape[1])

    def cost(self, weight: FloatArray) -> float:
        """The squared residual, as a share of the data's energy, plus any penalty on spread."""
        flat = weight.ravel()
        return float(1 + flat @ (self._gram @ flat - 2 * self._target))

    def _gains(self, weight: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each band: the model's power, waves times model, and each block's best gain."""
        profile = self.profile(weight)
        modelled = np.einsum("fvu,fu->fv", self._bands.gram, profile)
        energy = (profile * modelled).sum(axis=1, keepdims=True).clip(1e-300)
        gains = np.einsum("fv,fvb->fb", profile, self._bands.match) / energy
        return profile.sum(axis=1), modelled, gains

    def with_best_gains(self, weight: FloatArray) -> "_Problem":
        share, _, gains = self._gains(weight)
        if not share.all():
            return self
        # The waves hold a positive share of a band's power, and not much more than all of it.
        gain = np.clip(gains.sum(axis=1) * share, 1e-3, 1.5) / share
        return _Problem(self._bands, self._spectra * gain[:, None, None])

    def block_influence(self, weight: FloatArray) -> FloatArray:
        """What each block adds to the right-hand side, beyond what new gains would absorb."""
        _, modelled, gains = self._gains(weight)
        return self._against_spectra(self._bands.match - modelled[:, :, None] * gains[:, None])
