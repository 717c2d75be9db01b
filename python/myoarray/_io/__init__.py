"""Reading and writing files.

A reader in ``formats`` describes what a file holds (``contents``) without loading the samples;
``reading`` then applies the user's choices and loads just what was asked for.
"""

from myoarray._io.reading import read

__all__ = ["read"]
