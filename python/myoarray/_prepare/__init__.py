"""What every analysis obeys: the cleaned signal, what of it is usable, and the placement."""
