"""The libraries of the extra ``formats``."""

from importlib import import_module
from typing import Any

from myoarray._model.errors import InputError


def needed(module: str, kind_of_file: str) -> Any:
    """The module; or a refusal that names the file's kind and the extra."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"It is {kind_of_file}, which is read through {module.partition('.')[0]}. "
            'Install that with: pip install "myoarray[formats]"'
        ) from None
