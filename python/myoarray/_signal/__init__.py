"""Cleaning and spatial transforms: what comes between a recording and an analysis."""
