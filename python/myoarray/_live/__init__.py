"""Signals and results as they arrive: from amplifiers, the reference firmware or a recording."""
