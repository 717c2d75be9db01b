"""The default decomposition method. It works at about 2 kHz; lengths are in those samples."""
