"""Whole studies.

``inputs`` finds the recordings. Each becomes a ``task``, which a ``local`` process or a worker of a
``cluster`` carries out in its own part of the output ``folder``. ``tables`` then joins the results.
"""
