"""Logs that grow by whole rows, so that whatever ends a session loses nothing."""

import csv
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from myoarray._model.errors import InputError
from myoarray._output.tables import csv_cell

_SYNC_EVERY_S = 1.0


class CsvLog:
    def __init__(self, path: Path, header: Sequence[str], *, overwrite: bool) -> None:
        self._path = path
        self._synced_at = time.monotonic()
        with self._errors_explained():
            self._file = path.open("w" if overwrite else "x", newline="", encoding="utf-8")
        self.append([header])

    def append(self, rows: Iterable[Iterable[object]]) -> None:
        """The rows are with the operating system on return, which is told to store them soon."""
        with self._errors_explained():
            csv.writer(self._file).writerows(map(csv_cell, row) for row in rows)
            self._file.flush()
        if time.monotonic() - self._synced_at >= _SYNC_EVERY_S:
            self._synced_at = time.monotonic()
            with suppress(OSError):  # pipes cannot be synced
                os.fsync(self._file.fileno())

    def close(self) -> None:
        with self._errors_explained():
            self._file.close()

    @contextmanager
    def _errors_explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror or error}.") from error
