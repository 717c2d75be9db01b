"""Joint diagonalisation by Jacobi angles (Cardoso and Souloumiac 1996)."""

import sys
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from myoarray._core import joint
from myoarray._model.checks import as_reals, require_finite, require_integer, require_positive
from myoarray._model.errors import InputError

_Reals: TypeAlias = NDArray[np.floating[Any]]


@dataclass(frozen=True, repr=False, eq=False)
class JointDiagonalization:
    """What `joint_diagonalize` returns.

    Attributes
    ----------
    vectors : array of shape (n, n)
        Orthogonal: ``vectors.T @ M @ vectors`` is as near diagonal as it gets.
    sweeps : int
        The passes over all pairs of axes that were made.
    residual : float
        The squares left off the diagonals, as a share of all squares; both weighted.
    converged : bool
        False if the sweeps ran out first.

    Examples
    --------
    >>> found = ma.linalg.joint_diagonalize([[[2.0, 1.0], [1.0, 2.0]]])
    >>> abs(found.vectors).round(3).tolist()
    [[0.707, 0.707], [0.707, 0.707]]
    """

    vectors: _Reals
    sweeps: int
    residual: float
    converged: bool

    def __repr__(self) -> str:
        return (
            f"JointDiagonalization(n={len(self.vectors)}, residual {self.residual:.3g}, "
            f"{'' if self.converged else 'not '}converged after {self.sweeps} sweeps)"
        )


def joint_diagonalize(
    matrices: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    low_rank: bool = False,
    subtract: ArrayLike | None = None,
    tolerance: float | None = None,
    max_sweeps: int = 100,
) -> JointDiagonalization:
    """Find the orthogonal V that minimises ``sum(weights[k] * off(V.T @ M[k] @ V))``.

    ``off`` is the sum of squares off the diagonal (Cardoso and Souloumiac 1996).

    Parameters
    ----------
    matrices : array of shape (K, n, n)
        Only the symmetric part of each counts. float32 is worked on as it is, all else as float64.
    weights : array of shape (K,), optional
        Zero or more; equal by default.
    low_rank : bool
        ``matrices`` holds factors F of shape (K, n, rank), and ``M[k] = F[k] @ F[k].T - subtract``.
        That is faster where the rank is well below n.
    subtract : array of shape (n, n), optional
        With ``low_rank``, what to take from every product, such as the noise's covariance.
    tolerance : float, optional
        The iteration ends after a sweep in which no rotation's sine exceeds this: by default 1e-5
        in float32 and 1e-8 in float64.
    max_sweeps : int
        The most passes over all pairs of axes.

    Returns
    -------
    JointDiagonalization
        V as ``vectors``, with ``sweeps``, ``residual`` and ``converged``.

    Raises
    ------
    InputError
        If shapes do not fit, a value is not finite, or the weights are negative or all zero.

    Examples
    --------
    >>> turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    >>> matrices = [turn @ np.diag(values) @ turn.T for values in ([1, 2], [5, 3])]
    >>> found = ma.linalg.joint_diagonalize(matrices)
    >>> found.converged, found.residual < 1e-12
    (True, True)
    """
    values = _reals("matrices", matrices)
    if values.ndim != 3 or not values.size or not (low_rank or values.shape[1] == values.shape[2]):
        raise InputError(
            f"matrices must have shape (K, n, n), or (K, n, rank) with low_rank=True; "
            f"got {values.shape}."
        )
    require_integer(max_sweeps=max_sweeps, at_least=1)
    if tolerance is not None:
        require_positive(tolerance=tolerance)
    if subtract is not None and not low_rank:
        raise InputError("subtract goes with low_rank=True. Subtract from full matrices yourself.")
    count, size, _ = values.shape
    gains = _optional("weights", weights, (count,), values.dtype)
    if gains.size and (gains.min() < 0 or gains.max() == 0):
        raise InputError("weights must be zero or more, and not all zero.")
    offset = _optional("subtract", subtract, (size, size), values.dtype)
    sweeps = min(max_sweeps, sys.maxsize)
    return JointDiagonalization(
        *joint.diagonalize(values, bool(low_rank), gains, offset, tolerance, sweeps)
    )


def _reals(name: str, values: ArrayLike, dtype: DTypeLike | None = None) -> _Reals:
    reals = as_reals(name, values, dtype)
    require_finite(**{name: reals})
    return reals


def _optional(
    name: str, values: ArrayLike | None, shape: tuple[int, ...], dtype: DTypeLike
) -> _Reals:
    """An empty array stands for None."""
    array = _reals(name, () if values is None else values, dtype)
    if values is not None and array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, got {array.shape}.")
    return array
