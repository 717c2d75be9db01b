"""The parts of `myoarray live`."""
