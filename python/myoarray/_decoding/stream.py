"""Motor-unit discharges from samples as they arrive: the object that the firmware runs."""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, Protocol, TypeAlias, get_args

from numpy.typing import ArrayLike

from myoarray._core import decoding as core
from myoarray._decoding.calibration import MOST_CHANNELS, MOST_UNITS, RATES_HZ, describe
from myoarray._model.arrays import IntArray, Progress
from myoarray._model.checks import as_float32, require_integer
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.recording import Recording, require_recording

State: TypeAlias = Literal["decoding", "resting", "no signal", "misfit"]
STATES: tuple[State, ...] = get_args(State)
"""By the core's MYOARRAY_UNITS_ constants."""


class KnownUnit(Protocol):
    """A motor unit that was found or simulated."""

    @property
    def discharges(self) -> IntArray: ...


class Discharge(NamedTuple):
    """One discharge from a UnitStream.

    Attributes
    ----------
    unit : int
        From 0.
    sample : int
        From 0 at the first push.
    """

    unit: int
    sample: int


class UnitStreamStatus(NamedTuple):
    """How far a UnitStream's latest discharges can be trusted.

    Attributes
    ----------
    state : str
        ``"decoding"``, ``"resting"``, ``"no signal"`` (a gap, an artefact or too many bad
        channels) or ``"misfit"`` (the units no longer explain the signal: calibrate again).
    lost_units : tuple of int
        Those that have turned irregular, or are silent although the others fire as before.
    bad_channels : tuple of int
        Those that are left out. Both count from 0.
    """

    state: State
    lost_units: tuple[int, ...]
    bad_channels: tuple[int, ...]


class UnitStream:
    """The discharges of known motor units, from samples as they arrive.

    It is causal, resolves overlapping potentials, follows slow changes of their waveforms, and
    bridges gaps and bad channels. Get one from `calibrate`, `load` or `from_bytes`.

    Examples
    --------
    >>> sim = ma.simulate(ma.Grid.rectangular(8, 2, ied_mm=8), units=3, duration_s=5)
    >>> stream = ma.UnitStream.calibrate(sim.recording.crop(0, 4), sim.units)
    >>> discharges = stream.push(sim.recording.crop(4, 5).emg_uv)
    >>> sorted({discharge.unit for discharge in discharges}), stream.status.state
    ([0, 1, 2], 'decoding')
    """

    def __init__(
        self,
        _calibration: bytes,
        _source_units: Sequence[int] | None = None,
        _inputs: tuple[Path, ...] = (),
        /,
    ) -> None:
        self._info = describe(_calibration)
        self._calibration, self._inputs = _calibration, _inputs
        self._source_units = tuple(_source_units or range(self._info.units))
        self.reset()

    @classmethod
    def calibrate(
        cls,
        recording: Recording,
        units: Iterable[KnownUnit | ArrayLike] | None = None,
        max_units: int | None = None,
        *,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> "UnitStream":
        """Learn the units of a contraction. Use 10 s or more, at the highest force to come.

        Parameters
        ----------
        recording
            Unfiltered, with the channels and the rate (1 to 20 kHz) that the stream will have.
        units
            The recording's motor units, or a list of trains in samples. By default those that
            `decompose` finds. They keep their order.
        max_units
            Keep only so many, the largest. Up to 16 of 64 channels fit a Cortex-M7.
        threads, progress
            As in `decompose`.

        Returns
        -------
        UnitStream
            Before its first sample.

        Raises
        ------
        InputError
            If there is no unit, the units fire for under 2 s, or none shows in the recording.

        Warns
        -----
        RecordingWarning
            Of units that are too faint, or fire too seldom, to be learnt. They count as lost.
        """
        from myoarray._decoding.frames import frames_of
        from myoarray._decoding.learning import learn
        from myoarray._decoding.trains import trains_in
        from myoarray._runtime.progress import progress_between
        from myoarray._runtime.workers import working
        from myoarray._units.decomposition import decompose

        require_recording(recording)
        require_decodable(recording.channels, recording.fs_hz)
        if max_units is not None:
            require_integer(max_units=max_units, at_least=1)
        overall = progress_between(progress, 0, 1)
        if units is None:
            units = decompose(
                recording, threads=threads, progress=progress_between(progress, 0, 0.8)
            )
        trains = trains_in(recording, units)
        if not any(map(len, trains)):
            raise InputError(
                "The recording has no motor units to calibrate on. Record a steady contraction "
                "of 10 s or more."
            )
        overall(0.8, "Calibrating")
        with working(threads):
            left_out = {*recording.marked_bad, *getattr(units, "bad_channels", ())}
            most = min(max_units or MOST_UNITS, MOST_UNITS)
            calibration, chosen = learn(frames_of(recording, left_out), trains, most)
        stream = cls(calibration.to_bytes(), chosen.tolist(), recording._inputs)
        _report_unlearnt(stream)
        overall(1, "Done")
        return stream

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "UnitStream":
        """A new stream from a file of `save`.

        Parameters
        ----------
        path
            The ``.npz`` file.

        Returns
        -------
        UnitStream
            Before its first sample.

        Raises
        ------
        InputError
            If it is no calibration, is damaged, or has a later format version.
        """
        from myoarray._decoding.stored import read_calibration

        return cls(*read_calibration(path))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the calibration as it was learnt, to an ``.npz`` file with no pickle.

        Parameters
        ----------
        path
            The file to write. The recording's own file is always refused.
        overwrite
            Whether an existing file may be replaced.
        """
        from myoarray._decoding.stored import write_calibration

        write_calibration(
            path, self._calibration, self._source_units, overwrite=overwrite, inputs=self._inputs
        )

    @classmethod
    def from_bytes(cls, calibration: bytes) -> "UnitStream":
        """A new stream from the result of `to_bytes`.

        Parameters
        ----------
        calibration
            The bytes, which hold no `source_units`: those become 0, 1, 2 and so on.

        Returns
        -------
        UnitStream
            Before its first sample.

        Raises
        ------
        InputError
            If they are cut short or damaged, or have a later format version.
        """
        if not isinstance(calibration, bytes | bytearray | memoryview):
            raise InputError(f"calibration must be bytes, got {type(calibration).__name__}.")
        return cls(bytes(calibration))

    def to_bytes(self) -> bytes:
        """The calibration as it was learnt, for the firmware and ``myoarray_units_init`` in C."""
        return self._calibration

    def reset(self) -> None:
        """Start again: from sample 0, and with the waveforms of the calibration."""
        self._core = core.UnitStream(self._calibration)

    def push(self, block_uv: ArrayLike) -> list[Discharge]:
        """Take the next samples, and return the discharges that have become final.

        Parameters
        ----------
        block_uv
            Shape (channels, n), unfiltered, with NaN for samples that were lost. How the signal
            is cut into blocks never changes the result. To get the last discharges of a signal,
            push `latency_s` of NaN.

        Returns
        -------
        list of Discharge
            Each with ``unit`` and ``sample``, in order of time.
        """
        block = as_float32("block_uv", block_uv)
        if block.ndim != 2 or len(block) != self.channels:
            raise InputError(
                f"block_uv must have shape ({self.channels}, samples), got {block.shape}. "
                "If channels are columns, pass block_uv.T."
            )
        return list(map(Discharge._make, self._core.push(block)))

    @property
    def status(self) -> UnitStreamStatus:
        """``state``, ``lost_units`` and ``bad_channels``, as of the last push."""
        state, lost_units, bad_channels = self._core.status()
        return UnitStreamStatus(STATES[state], lost_units, bad_channels)

    @property
    def channels(self) -> int:
        """The rows of a block: all channels of the calibration's recording, in its order."""
        return self._info.channels

    @property
    def fs_hz(self) -> float:
        """The rate of the calibration's recording, which the blocks must have too."""
        return self._info.fs_hz

    @property
    def unit_count(self) -> int:
        """How many units it decodes."""
        return self._info.units

    @property
    def source_units(self) -> tuple[int, ...]:
        """For each unit, its place among those that `calibrate` was given or found."""
        return self._source_units

    @property
    def latency_s(self) -> float:
        """A discharge comes, at the latest, with the sample this long after it: 0.05 to 0.06."""
        return self._info.latency_s

    def __repr__(self) -> str:
        return (
            f"UnitStream({self.unit_count} units, {self.channels} channels at {self.fs_hz:g} Hz, "
            f"latency {1000 * self.latency_s:.0f} ms)"
        )


def require_decodable(channels: int, fs_hz: float) -> None:
    if not RATES_HZ[0] <= fs_hz <= RATES_HZ[1] or channels > MOST_CHANNELS:
        raise InputError(
            f"A unit stream takes up to {MOST_CHANNELS} channels at 1 to 20 kHz, but the signal "
            f"has {channels} at {fs_hz:g} Hz. Check fs_hz (--fs-hz)."
        )


def _report_unlearnt(stream: UnitStream) -> None:
    unlearnt = stream.status.lost_units
    if len(unlearnt) == stream.unit_count:
        raise InputError(
            "None of the units shows in the recording at its discharges. Check that they were "
            "found in this recording, and that their samples count from its start."
        )
    if unlearnt:
        warnings.warn(
            f"Units {', '.join(map(str, unlearnt))} (from 0) are too faint, or fire too seldom, "
            "to be learnt. They give no discharges, and count as lost.",
            RecordingWarning,
            stacklevel=3,
        )
