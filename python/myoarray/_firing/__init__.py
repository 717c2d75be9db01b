"""What motor units do in each contraction: thresholds, rates, delta F and common input."""
