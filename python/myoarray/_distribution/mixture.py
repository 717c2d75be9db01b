"""The non-negative mixture of travelling waves that explains the cross-spectra (see `bands`)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoarray._distribution.bands import FITTED_M_S, Bands, power_account, reduce_lines
from myoarray._distribution.nonnegative import solve_nonnegative
from myoarray._distribution.spectra import CrossSpectra
from myoarray._model.arrays import FloatArray

# What the model cannot explain piles up at the ends of the fitted range, so they are not reported.
_REPORTED = (FITTED_M_S >= 1.5) & (FITTED_M_S <= 8)
VELOCITY_M_S = FITTED_M_S[_REPORTED]
_SMOOTHING_COST = 0.03  # the share by which smoothing may raise the misfit
_SPREAD_COST = 4.0  # a variance of 0.01 in log velocity must lower the misfit by 4 %
_SMOOTHING_RANGE = (1e-6, 1e2)  # from no effect to a flat distribution
_GAIN_UPDATES = 4  # gains and weights are fitted in turn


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


def fit_mixture(
    lines: Sequence[CrossSpectra], *, ied_mm: float, typical_m_s: float, resamples: int, seed: int
) -> Mixture:
    """One distribution for all lines; ``typical_m_s`` is the velocity that best aligns them."""
    bands = reduce_lines(lines, ied_mm)
    spectra = bands.spectra / bands.spectra.sum(axis=(0, 1))
    problem = _Problem(bands, spectra / spectra.sum(axis=(1, 2), keepdims=True))
    weight = problem.solve(_SMOOTHING_RANGE[0], np.zeros(spectra.shape[1:]))
    for _ in range(_GAIN_UPDATES):
        problem = problem.with_best_gains(weight)
        weight = problem.solve(_SMOOTHING_RANGE[0], weight)
    out_of_range_share = float(weight[~_REPORTED].sum() / max(weight.sum(), 1e-300))
    smoothing, weight = _simplest(problem, weight, typical_m_s)

    blocks = bands.match.shape[-1]
    counts = np.random.default_rng(seed).multinomial(blocks, np.full(blocks, 1 / blocks), resamples)
    changes = (counts - 1) @ problem.block_influence(weight)
    resampled = problem.solve_changed(smoothing, weight, changes)
    profiles = np.split(problem.profile(weight), len(lines))
    accounts = (power_account(line, p, ied_mm) for line, p in zip(lines, profiles, strict=True))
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


def _simplest(
    problem: "_Problem", best: FloatArray, typical_m_s: float
) -> tuple[float, FloatArray]:
    """The smoothing, and the narrow and smooth weights, that fit nearly as well as the best.

    The best fit is a comb, with tails that only absorb the model's errors. Both penalties are in
    proportion to its misfit, so they matter little where the model is exact.
    """
    misfit = problem.cost(best)
    problem.penalise_spread(best, typical_m_s, _SPREAD_COST * misfit)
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


class _Problem:
    """Least squares at fixed gains. Weights (velocities, depths) are shares of the total power."""

    def __init__(self, bands: Bands, spectra: FloatArray) -> None:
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

    def solve(self, smoothing: float, start: FloatArray) -> FloatArray:
        """The best weights."""
        return np.asarray(self.solve_changed(smoothing, start, np.zeros((1, 1)))[0])

    def solve_changed(self, smoothing: float, start: FloatArray, changes: FloatArray) -> FloatArray:
        """The best weights with each row of ``changes`` added to the right-hand side."""
        gram = self._gram + smoothing * self._roughness
        found = [solve_nonnegative(gram, self._target + c, start.ravel()) for c in changes]
        return np.reshape(found, (-1, *start.shape))

    def profile(self, weight: FloatArray) -> FloatArray:
        """Shape (bands, velocities): the share of each band's power that travels at each."""
        return np.asarray((self._spectra * weight).sum(axis=2))

    def penalise_spread(self, weight: FloatArray, centre_m_s: float, strength: float) -> None:
        """From now on, far from the centre costs more than near it; ``weight`` itself is free."""
        share = weight.sum(axis=1) / max(weight.sum(), 1e-300)
        distance = np.log(FITTED_M_S / centre_m_s) ** 2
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
