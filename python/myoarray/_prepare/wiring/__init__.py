"""Whether the signals bear out the electrode map."""
