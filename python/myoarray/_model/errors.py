"""What users are told when their input is at fault."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    It is a ``ValueError``. A command prints the message and ends with status 2.

    Examples
    --------
    >>> try:
    ...     ma.Grid.linear(8, ied_mm=0)
    ... except ma.InputError as error:
    ...     print(error)
    ied_mm must be a positive number, got 0.
    """


class RecordingWarning(UserWarning):
    """Input that can be used, but that looks wrong, such as a map that does not fit the signals.

    Examples
    --------
    A script that must not go on in doubt turns it into an error:

    >>> import warnings
    >>> line = ma.Grid.linear(4, ied_mm=5)
    >>> flat = ma.Recording(np.zeros((4, 99)), fs_hz=2048, grid=line, montage="single_differential")
    >>> with warnings.catch_warnings(action="error", category=ma.RecordingWarning):
    ...     try:
    ...         ma.monopolar_recording(flat)
    ...     except ma.RecordingWarning as warning:
    ...         print(warning)
    No signal on channel number 1, 2, 3, 4: that spoils every electrode of its column.
    """
