"""What users are told when their input is at fault."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class RecordingWarning(UserWarning):
    """Input that can be used, but that looks wrong."""
