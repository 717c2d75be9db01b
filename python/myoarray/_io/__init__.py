"""Reading and writing files.

A reader in ``formats`` describes what a file holds (``contents``) without loading the samples,
and reports each fact with its origin (``facts``). ``weighing`` sets those against each other and
the user's choices, and ``reading`` loads just what was asked for.
"""

from myoarray._io.reading import read

__all__ = ["read"]
