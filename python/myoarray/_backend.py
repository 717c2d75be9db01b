"""The choice of instruction set."""

import os
import warnings

from myoarray import _core


def simd_backend() -> str:
    """The instruction set that the compiled core uses.

    It is the widest that the processor has, unless the variable ``MYOARRAY_SIMD`` names another
    before the import. Back ends differ in speed, and in the last digits.

    Returns
    -------
    str
        ``"scalar"``, ``"sse2"``, ``"avx2"``, ``"avx512"`` or ``"neon"``.

    Examples
    --------
    >>> ma.simd_backend() in ("scalar", "sse2", "avx2", "avx512", "neon")
    True
    """
    return _core.active_backend()


def _apply_environment() -> None:
    wanted = os.environ.get("MYOARRAY_SIMD", "").strip().lower()
    if wanted and not _core.set_backend(wanted):
        warnings.warn(
            f"MYOARRAY_SIMD={wanted} cannot run here; using {simd_backend()}. "
            f"This machine has: {', '.join(_core.supported_backends())}.",
            RuntimeWarning,
            stacklevel=2,
        )


_apply_environment()
