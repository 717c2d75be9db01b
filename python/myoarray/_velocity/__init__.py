"""Conduction velocity."""
