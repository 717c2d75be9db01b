"""Strict JSON, and CSV that is safe to open in a spreadsheet."""

import csv
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

_FORMULA_STARTS = ("=", "+", "-", "@")


def plain(value: object) -> object:
    """The value in built-in types, with None for NaN and infinity."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return [plain(item) for item in value]
    if isinstance(value, np.float32):
        value = float(str(value))  # the shortest digits that name this float32
    elif isinstance(value, np.generic | np.ndarray):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: object) -> str:
    return json.dumps(plain(value), allow_nan=False)


def csv_cell(value: object) -> object:
    """NaN is empty, and text that a spreadsheet would run as a formula gets an apostrophe."""
    cell = plain(value)
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
    ):
        return f"'{cell}"
    return cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
        writer = csv.writer(file)
        writer.writerow(map(csv_cell, header))
        writer.writerows(map(csv_cell, row) for row in rows)
