"""Motor units of a live signal: from a saved calibration, or from its own first contraction."""

from collections.abc import Callable, Iterator

import numpy as np

from myoarray._decoding.stream import UnitStream, require_decodable
from myoarray._io.layouts import same_number
from myoarray._live.calibration import Calibration
from myoarray._live.interface import Notice, Signal, UnitActivity
from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError

_PIECE_S = 0.25  # a backlog is held, judged and decoded in pieces of this length
_STEADY_PIECES = 4  # a level counts once it has lasted a second, which a knock does not
_LEAST_SHARE_OF_PEAK = 1 / 3  # a start below this is rest; units recruited by then are firing
_DIFFERENCE_S = 0.002  # a difference over this passes EMG, and neither offset nor drift
_WAIT_S = 0.1


class Decoding:
    """Runs a unit stream on a signal, from sample ``first`` on."""

    def __init__(self, stream: UnitStream, signal: Signal, first: int = 0) -> None:
        if stream.channels != signal.channels or not same_number(stream.fs_hz, signal.fs_hz):
            raise InputError(
                f"The calibration is for {stream.channels} channels at {stream.fs_hz:g} Hz, but "
                f"the signal has {signal.channels} at {signal.fs_hz:g} Hz. Use the same settings, "
                "or calibrate again with --calibrate-s."
            )
        self._stream, self._signal = stream, signal
        self._first = self._reached = first

    def push(self, emg_uv: Float32Array) -> Iterator[UnitActivity]:
        piece = round(_PIECE_S * self._signal.fs_hz)
        for start in range(0, emg_uv.shape[1], piece):
            part = emg_uv[:, start : start + piece]
            self._reached += part.shape[1]
            discharges = self._decoded(part)
            time_s = self._signal.time_s(self._reached) - self._stream.latency_s
            status, units = self._stream.status, self._stream.unit_count
            yield UnitActivity(time_s, units, status.state, status.lost_units, discharges)

    def finish(self) -> Iterator[UnitActivity]:
        """The discharges of the last moments, which the latency still holds back."""
        status, units = self._stream.status, self._stream.unit_count
        shape = (self._signal.channels, 1 + round(self._stream.latency_s * self._signal.fs_hz))
        discharges = self._decoded(np.full(shape, np.nan, np.float32))
        end_s = self._signal.time_s(self._reached)
        yield UnitActivity(end_s, units, status.state, status.lost_units, discharges)

    def _decoded(self, emg_uv: Float32Array) -> list[tuple[int, float]]:
        found = ((d.unit, self._first + d.sample) for d in self._stream.push(emg_uv))
        return [(unit, self._signal.time_s(at)) for unit, at in found if at < self._reached]


class SelfCalibrating:
    """Learns the units from the first ``duration_s`` of contraction, and then decodes.

    Samples are held meanwhile, so decoding begins with the first one that it learnt from. A
    stretch without units is dropped, and the next is tried.
    """

    def __init__(
        self, signal: Signal, duration_s: float, on_calibrated: Callable[[UnitStream], None]
    ) -> None:
        require_decodable(signal.channels, signal.fs_hz)
        self._signal, self._on_calibrated = signal, on_calibrated
        self._piece = round(_PIECE_S * signal.fs_hz)
        self._needed = round(duration_s * signal.fs_hz) // self._piece
        self._pieces: list[Float32Array] = []
        self._levels_uv: list[float] = []
        self._rest: Float32Array = np.empty((signal.channels, 0), np.float32)
        self._first = 0
        self._calibration: Calibration | None = None
        self._decoding: Decoding | None = None

    @property
    def progress(self) -> str:
        """Empty once it decodes."""
        if self._decoding or self._calibration:
            return "" if self._decoding else "finding the units; you may relax"
        onset = self._onset() if len(self._pieces) >= _STEADY_PIECES else 0
        left_s = (self._needed - len(self._pieces) + onset) * _PIECE_S
        return f"hold a steady contraction for {max(left_s, 1):.0f} s more"

    def push(self, emg_uv: Float32Array) -> Iterator[UnitActivity | Notice]:
        if self._decoding:
            yield from self._decoding.push(emg_uv)
            return
        self._rest = np.concatenate([self._rest, emg_uv], axis=1)
        while self._rest.shape[1] >= self._piece:
            self._pieces.append(self._rest[:, : self._piece].copy())
            self._levels_uv.append(self._level_uv(self._pieces[-1]))
            self._rest = self._rest[:, self._piece :]
        yield from self._advance(wait_s=0.0, at_end=False)

    def wait(self) -> Iterator[UnitActivity | Notice | None]:
        """After the last sample: completes the calibration, yielding None while it waits."""
        while not self._decoding and len(self._pieces) >= self._needed:
            yield from self._advance(_WAIT_S, at_end=True)
            yield None

    def finish(self) -> Iterator[UnitActivity | Notice]:
        if self._decoding:
            yield from self._decoding.finish()
        else:
            yield Notice("The session ended before any units were calibrated.")

    def close(self) -> None:
        if self._calibration:
            self._calibration.close()
        self._calibration = None

    def _advance(self, wait_s: float, *, at_end: bool) -> Iterator[UnitActivity | Notice]:
        if self._calibration is None:
            yield from self._begin_if_ready(at_end)
            return
        try:
            stream = self._calibration.result(wait_s)
        except InputError as error:
            self.close()
            self._drop(self._needed)
            yield Notice(f"The calibration failed. {error} The next stretch will be tried.")
            return
        if stream is None:
            return
        self.close()
        try:
            self._on_calibrated(stream)
        except InputError as error:  # no reason to end a recording
            yield Notice(f"The calibration is in use, but was not saved. {error}")
        yield Notice(f"Calibrated: {stream.unit_count} units.", is_warning=False)
        self._decoding = Decoding(stream, self._signal, self._first)
        held, self._pieces = [*self._pieces, self._rest], []
        for piece in held:
            yield from self._decoding.push(piece)

    def _begin_if_ready(self, at_end: bool) -> Iterator[Notice]:
        while len(self._pieces) > self._needed and self._onset():
            self._drop(1)
        if len(self._pieces) >= self._needed and (at_end or not self._onset()):
            emg_uv = np.concatenate(self._pieces[: self._needed], axis=1)
            self._calibration = Calibration(self._signal.recording(emg_uv))
            start_s, stop_s = (self._signal.time_s(self._first + n) for n in (0, emg_uv.shape[1]))
            yield Notice(f"Calibrating on {start_s:.2f} to {stop_s:.2f} s.", is_warning=False)

    def _onset(self) -> int:
        """The pieces of rest at the start of the stretch that is held."""
        levels_uv = self._levels_uv[: self._needed]
        windows = np.lib.stride_tricks.sliding_window_view(levels_uv, _STEADY_PIECES)
        lasting_uv = windows.min(axis=1)
        return int(np.argmax(lasting_uv >= _LEAST_SHARE_OF_PEAK * lasting_uv.max()))

    def _level_uv(self, piece: Float32Array) -> float:
        lag = max(1, round(_DIFFERENCE_S * self._signal.fs_hz))
        differences = np.nan_to_num(piece[:, lag:] - piece[:, :-lag], posinf=0, neginf=0)
        return float(np.median(np.abs(differences).mean(axis=1)))

    def _drop(self, pieces: int) -> None:
        del self._pieces[:pieces], self._levels_uv[:pieces]
        self._first += pieces * self._piece
