"""Motor units: finding, describing and comparing them."""
