"""Results as a notebook shows them: pandas tables, and short pieces of HTML."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import import_module
from typing import Any

_MOST_ROWS = 40  # about a screen


def data_frame(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> Any:
    return _pandas().DataFrame([[row[name] for name in columns] for row in rows], columns=columns)


def frame_of_arrays(result: object, columns: Sequence[str]) -> Any:
    """The table whose columns are these attributes."""
    return _pandas().DataFrame({name: getattr(result, name) for name in columns})


def _pandas() -> Any:
    try:
        return import_module("pandas")
    except ImportError as error:
        raise ImportError("to_dataframe needs pandas: pip install pandas") from error


def html_view(
    title: str,
    facts: Mapping[str, str],
    header: Sequence[str] = (),
    rows: Sequence[Sequence[str]] = (),
    notes: Iterable[str] = (),
) -> str:
    """Every argument is plain text, and stays so. Facts without a value are left out."""
    lines = [_cells("th", [name]) + _cells("td", [text]) for name, text in facts.items() if text]
    parts = [_cells("b", [title]), _table(lines)]
    if rows:
        parts.append(_table([_cells("th", header), *(_cells("td", r) for r in rows[:_MOST_ROWS])]))
    more = [f"And {len(rows) - _MOST_ROWS} more."] * (len(rows) > _MOST_ROWS)
    # The classes keep a notebook from typesetting text between dollar signs.
    start = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{start}{''.join(parts)}{_cells('p', [*more, *notes])}</div>"


def _cells(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _table(lines: Iterable[str]) -> str:
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"
