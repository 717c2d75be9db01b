"""Files that grow by whole records, so that whatever ends a session loses nothing."""

import csv
import io
import os
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from myoarray._model.errors import InputError
from myoarray._output.tables import csv_cell

_SYNC_EVERY_S = 1.0  # what a power cut may cost; syncing each record would be too slow


class GrowingFile:
    def __init__(self, path: Path, *, overwrite: bool) -> None:
        self._path = path
        self._size = 0
        self._synced_s = time.monotonic()
        self._syncing = threading.Thread()
        with self._errors_explained():
            self._file = path.open("wb" if overwrite else "xb", buffering=0)

    def append(self, record: bytes) -> None:
        """The record is with the operating system on return, which is told to store it soon."""
        with self._errors_explained():
            try:
                rest = memoryview(record)
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError:
                with suppress(OSError):  # a full disk leaves a file that still opens
                    self._file.truncate(self._size)
                    self._file.seek(self._size)
                raise
        self._size += len(record)
        if time.monotonic() - self._synced_s >= _SYNC_EVERY_S and not self._syncing.is_alive():
            # A slow disk may take seconds, for which neither a device nor a discharge can wait.
            self._synced_s = time.monotonic()
            self._syncing = threading.Thread(target=self._sync, name="myoarray sync")
            self._syncing.start()

    def close(self) -> None:
        if self._syncing.is_alive():
            self._syncing.join()
        self._sync()
        with self._errors_explained():
            self._file.close()

    def _sync(self) -> None:
        with suppress(OSError):  # pipes cannot be synced
            os.fsync(self._file.fileno())

    @contextmanager
    def _errors_explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror or error}.") from error


class CsvLog:
    def __init__(self, path: Path, *, overwrite: bool) -> None:
        self._file = GrowingFile(path, overwrite=overwrite)
        self.is_empty = True

    def append(self, rows: Iterable[Iterable[object]]) -> None:
        text = io.StringIO()
        csv.writer(text).writerows(map(csv_cell, row) for row in rows)
        if record := text.getvalue().encode():
            self._file.append(record)
            self.is_empty = False

    def close(self) -> None:
        self._file.close()
