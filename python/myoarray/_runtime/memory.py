"""Memory that has been freed, back to the system."""

import ctypes
import sys


def return_freed_memory() -> None:
    """For long work to call between its steps. It does nothing but with the GNU C library.

    That library keeps each thread's freed arrays of up to 32 MB for later, and arrays of other
    sizes fit the gaps badly. What it keeps can then exceed what is in use.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
