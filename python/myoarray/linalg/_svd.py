"""The singular value decomposition and the pseudoinverse, fast on stacks of small matrices."""

from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoarray import _core
from myoarray._core import svd as jacobi
from myoarray._model.checks import as_reals, require_finite
from myoarray._model.errors import InputError

RealArray: TypeAlias = NDArray[np.floating[Any]]

_REGISTER_BYTES = {"scalar": 0, "sse2": 16, "neon": 16, "avx2": 32, "avx512": 64}
# Elements of one matrix, for each lane in use, at which LAPACK overtakes (bench_svd.py), by the
# size of a value. NumPy works in double precision whatever it is given.
_CROSSOVER_ELEMENTS = {4: 340, 8: 260}


def svd(a: ArrayLike) -> tuple[RealArray, RealArray, RealArray]:
    """The thin singular value decomposition, as ``numpy.linalg.svd(a, full_matrices=False)``.

    Small matrices go through Jacobi rotations, several at once; large ones go to LAPACK.

    Parameters
    ----------
    a : array of shape (..., m, n)
        float32 stays float32; other real types become float64.

    Returns
    -------
    u : array of shape (..., m, k)
        Orthonormal columns, with k = min(m, n).
    s : array of shape (..., k)
        The singular values, largest first.
    vt : array of shape (..., k, n)
        Orthonormal rows, so that ``a = (u * s[..., None, :]) @ vt``.

    Raises
    ------
    InputError
        If ``a`` is not real, has under two dimensions, or holds NaN or infinity.
    numpy.linalg.LinAlgError
        If the iteration does not converge.

    Examples
    --------
    >>> u, s, vt = ma.linalg.svd([[0.0, 2.0], [3.0, 0.0], [0.0, 0.0]])
    >>> u.shape, s.round(6).tolist()
    ((3, 2), [3.0, 2.0])
    """
    matrices = _real_matrices(a)
    *batch, rows, columns = matrices.shape
    if not _jacobi_is_faster(matrices):
        require_finite(a=matrices)
        u, s, vt = np.linalg.svd(matrices, full_matrices=False)
        return u, s, vt
    u, s, vt, succeeded, sweeps = jacobi.decompose(matrices.reshape(-1, rows, columns))
    if not succeeded:
        require_finite(a=matrices)
        raise np.linalg.LinAlgError(f"The SVD did not converge in {sweeps} sweeps.")
    return u.reshape(*batch, rows, -1), s.reshape(*batch, -1), vt.reshape(*batch, -1, columns)


def pinv(a: ArrayLike, rtol: float | None = None) -> RealArray:
    """The pseudoinverse: ``pinv(a, rtol) @ b`` is the truncated least-squares solution.

    Parameters
    ----------
    a : array of shape (..., m, n)
        float32 stays float32; other real types become float64.
    rtol : float, optional
        Singular values up to this share of the largest count as zero. The default is max(m, n)
        times the machine epsilon.

    Returns
    -------
    array of shape (..., n, m)

    Raises
    ------
    InputError
        If ``rtol`` is not from 0 to 1, or `svd` refuses ``a``.

    Examples
    --------
    >>> ma.linalg.pinv([[1.0], [1.0]]).round(6).tolist()
    [[0.5, 0.5]]
    """
    if rtol is not None and not (isinstance(rtol, Real) and 0 <= rtol <= 1):
        raise InputError(f"rtol must be a number from 0 to 1, got {rtol!r}.")
    u, s, vt = svd(a)
    if rtol is None:
        rtol = max(u.shape[-2], vt.shape[-1]) * float(np.finfo(s.dtype).eps)
    inverse = np.divide(1, s, out=np.zeros_like(s), where=s > rtol * s[..., :1])
    return np.swapaxes(u @ (inverse[..., None] * vt), -1, -2)


def _real_matrices(a: ArrayLike) -> RealArray:
    matrices = as_reals("a", a)
    if matrices.ndim < 2:
        raise InputError(f"a must hold real matrices of shape (..., m, n), got {matrices.shape}.")
    return matrices


def _jacobi_is_faster(matrices: RealArray) -> bool:
    if matrices.size == 0:
        return False
    elements = matrices.shape[-2] * matrices.shape[-1]
    lanes = max(_REGISTER_BYTES[_core.active_backend()] // matrices.itemsize, 1)
    in_use = min(matrices.size // elements, lanes)
    return bool(elements <= _CROSSOVER_ELEMENTS[matrices.itemsize] * in_use)
