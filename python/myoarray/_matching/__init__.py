"""The same motor units in two visits, known by their potentials."""
