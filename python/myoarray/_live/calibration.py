"""Calibrates a unit stream in a process of its own, which cannot hold up the session's threads
and can be ended at any moment. The two talk through files in a private folder."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from pathlib import Path

from myoarray._decoding import UnitStream
from myoarray._io.npz import write_npz
from myoarray._io.reading import read
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording

_RECORDING, _CALIBRATION, _ERRORS = "recording.npz", "calibration.npz", "errors.txt"


class Calibration:
    def __init__(self, recording: Recording) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="myoarray-", ignore_cleanup_errors=True)
        self._path = Path(self._folder.name)
        write_npz(self._path / _RECORDING, recording)
        with (self._path / _ERRORS).open("wb") as errors:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, self._path],  # -P: no code from the folder
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=errors,
            )

    def result(self, wait_s: float = 0.0) -> UnitStream | None:
        """None while it runs. Raises InputError, with the reason, if it found no units."""
        try:
            failed = self._process.wait(wait_s)
        except subprocess.TimeoutExpired:
            return None
        if failed:
            lines = (self._path / _ERRORS).read_text(errors="replace").splitlines()
            raise InputError(lines[-1] if lines else f"Its process ended with status {failed}.")
        return UnitStream.load(self._path / _CALIBRATION)

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._folder.cleanup()


def _end_with_the_session(folder: Path) -> None:
    """Standard input closes when the session does, even if that is killed."""
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def _calibrate(folder: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the session's to handle
    threading.Thread(target=_end_with_the_session, args=[folder], daemon=True).start()
    warnings.simplefilter("ignore")  # the session judges the signal itself
    try:
        UnitStream.calibrate(read(folder / _RECORDING)).save(folder / _CALIBRATION)
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _calibrate(Path(sys.argv[1]))
