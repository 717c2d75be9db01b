"""What the Python reference describes: the public names, and the results that they hand out."""

import dataclasses
import inspect
import re
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import myoarray


def exported(module: ModuleType = myoarray) -> dict[str, Any]:
    """Functions and classes, by their full names."""
    found = {}
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            found |= exported(value)
        elif callable(value):
            found[f"{module.__name__}.{name}"] = value
    return found


def received() -> dict[str, type]:
    """The classes that users get from a public name and never name themselves."""
    public = list(exported().values())
    found: dict[str, type] = {}
    pending = list(public)
    while pending:
        for cls in _handed_out(pending.pop()):
            if cls not in public and cls not in found.values():
                found[f"{cls.__module__}.{cls.__name__}"] = cls
                pending.append(cls)
    return dict(sorted(found.items(), key=lambda item: item[1].__name__))


def fields(cls: type) -> list[str]:
    names = getattr(cls, "_fields", [])
    if dataclasses.is_dataclass(cls):
        names = [field.name for field in dataclasses.fields(cls)]
    return [name for name in names if not name.startswith("_")]


def members(cls: type) -> dict[str, Any]:
    """The public methods and properties that the package wrote, but for those marked as private."""
    return {
        name: getattr(cls, name)
        for base in cls.__mro__
        if _is_ours(base)
        for name in vars(base)
        if not name.startswith("_") and name not in fields(cls)
        if inspect.isroutine(getattr(cls, name)) or isinstance(getattr(cls, name), property)
        if ":meta private:" not in (getattr(cls, name).__doc__ or "")
    }


def _is_ours(value: object) -> bool:
    return inspect.isclass(value) and value.__module__.startswith("myoarray.")


def _handed_out(owner: Any) -> Iterator[type]:
    """Annotations are read as text, since some name what is imported only for the type checker."""
    if inspect.isclass(owner):
        for member in members(owner).values():
            yield from _handed_out(getattr(member, "fget", None) or getattr(member, "func", member))
        hints = [
            hint
            for base in owner.__mro__
            for name, hint in inspect.get_annotations(base).items()
            if name in fields(owner)
        ]
    else:
        hints = [getattr(owner, "__annotations__", {}).get("return")]
    for path in re.findall(r"[\w.]+", str(hints)):
        home, _, name = path.rpartition(".")
        if _is_ours(value := getattr(sys.modules.get(home or owner.__module__), name, None)):
            yield value  # type: ignore[misc]
