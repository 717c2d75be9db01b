"""Monopolar signals from single differentials (Mesin 2008)."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from myoarray._core import monopolar as core
from myoarray._model.arrays import Float32Array
from myoarray._model.checks import as_float32
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.grid import Grid
from myoarray._model.recording import Recording, require_recording, with_inputs

_WORST_CLOSURE = 0.5  # what a sound ring reaches only when a quarter of its power is noise


@dataclass(frozen=True, repr=False, eq=False)
class Reconstruction:
    """Monopolar signals, and how far to trust them: what `monopolar_recording` returns.

    Attributes
    ----------
    recording : Recording
        The monopolar signals, in microvolts, with the source's traces and markers.
    noise_gain : float
        Noise power of a mean electrode, over that of one differential.
    closure_error_uv : float
        The RMS of the sum of the differences round a ring, which should be 0. NaN with no ring.
    closure_error : float
        The same as a share: 0 if the ring closes, and about 1 for unrelated channels.
    """

    recording: Recording
    noise_gain: float
    closure_error_uv: float
    closure_error: float

    def __repr__(self) -> str:
        closure = (
            "" if math.isnan(self.closure_error) else f", closure error {self.closure_error:.1%}"
        )
        return f"Reconstruction({self.recording}, noise gain {self.noise_gain:.2f}{closure})"


def monopolar_from_differential(sd: ArrayLike, closed: bool = False) -> Float32Array:
    """The signals m of zero spatial mean that best fit ``sd[i] = m[i] - m[i + 1]``.

    They are the true monopolar signals only where those have zero mean in space: round a
    sphincter, or along an array that covers the whole potential (Mesin 2008).

    Parameters
    ----------
    sd : array of shape (..., differences, samples)
        Single differentials, in any unit.
    closed : bool
        Whether the differences go right round a ring.

    Returns
    -------
    float32 array of shape (..., electrodes, samples)
        In the unit of ``sd``. A ring has as many electrodes as differences, and an open array one
        more. A NaN spoils all channels at its sample, and no other sample.

    Raises
    ------
    InputError
        If ``sd`` is not real, has under two dimensions, or has too few differences.

    Examples
    --------
    >>> ma.monopolar_from_differential([[3.0], [0.0]]).round(3).tolist()
    [[2.0], [-1.0], [-1.0]]
    """
    # On a short epoch the general conversion would take as long as the work itself.
    x = sd if isinstance(sd, np.ndarray) and sd.dtype == np.float32 else as_float32("sd", sd)
    fewest = 2 if closed else 1
    if x.ndim < 2 or x.shape[-2] < fewest:
        raise InputError(
            f"sd must have shape (..., differences, samples), with {fewest} or more differences; "
            f"got {x.shape}. For a single frame pass sd[:, None]."
        )
    return core.from_differential(x, bool(closed))


def monopolar_recording(recording: Recording) -> Reconstruction:
    """Turn a single-differential recording into a monopolar one, column by column.

    Each column is taken to have zero mean in space; see `monopolar_from_differential` for when
    that holds. A gap splits a column into parts that each get zero mean, and opens a ring.

    Parameters
    ----------
    recording : Recording
        Single-differential, with a grid.

    Returns
    -------
    Reconstruction
        With ``recording``, ``noise_gain``, ``closure_error_uv`` and ``closure_error``. An open grid
        gains a row, and the channels are numbered anew, row by row.

    Raises
    ------
    InputError
        If the recording is monopolar already, or has no grid.

    Warns
    -----
    RecordingWarning
        If a channel is flat, not finite or marked bad, or if a ring's differences do not close.

    Examples
    --------
    >>> probe = ma.Grid.circular(16, diameter_mm=14)
    >>> sim = ma.simulate(probe, duration_s=1, units=3, montage="single_differential")
    >>> result = ma.monopolar_recording(sim.recording)
    >>> result.recording.montage, result.closure_error < 0.1
    ('monopolar', True)
    """
    grid = _differential_grid(recording)
    rows = grid.rows if grid.closed else grid.rows + 1
    runs = [(column, run) for column in range(grid.columns) for run in _runs(grid, column)]
    wired = np.zeros((rows, grid.columns), bool)
    for column, run in runs:
        wired[run, column] = wired[(run[-1] + 1) % rows, column] = True
    numbers = np.where(wired, wired.cumsum().reshape(wired.shape) - 1, -1)

    emg = np.empty((int(wired.sum()), recording.samples), np.float32)
    gains, ring_powers = np.empty(len(emg)), []
    for column, run in runs:
        closed = len(run) == rows
        sd = recording.emg_uv[np.array([grid.channel_map[row][column] for row in run])]
        channels = numbers[run if closed else [*run, (run[-1] + 1) % rows], column]
        emg[channels] = monopolar_from_differential(sd, closed)
        gains[channels] = core.noise_gain(len(channels), closed)
        if closed:
            ring_powers.append(_closure_powers(sd))
    unclosed, total = np.mean(ring_powers, axis=0) if ring_powers else (math.nan, math.nan)
    result = Reconstruction(
        Recording(
            emg,
            fs_hz=recording.fs_hz,
            grid=Grid.from_map(numbers, ied_mm=grid.ied_mm, closed=grid.closed),
            aux=recording.aux,
            start_s=recording.start_s,
            markers=recording.markers,
        ),
        noise_gain=float(gains.mean()),
        closure_error_uv=math.sqrt(unclosed),
        closure_error=math.sqrt(unclosed / total) if total else 0.0,
    )
    with_inputs(result.recording, recording._inputs)
    _warn_of_faults(recording, result)
    return result


def _differential_grid(recording: Recording) -> Grid:
    require_recording(recording)
    if recording.montage != "single_differential":
        raise InputError(
            "The recording is monopolar already. If its channels are in fact differences, "
            'read it with montage="single_differential" (--montage single_differential).'
        )
    grid = recording.grid
    if grid is None:
        raise InputError(
            "The recording has no grid, so its neighbours are unknown. "
            "Give one (--grid, or --ied-mm for a single line)."
        )
    if grid.closed and grid.rows < 2:
        raise InputError("A ring needs two differences or more.")
    return grid


def _runs(grid: Grid, column: int) -> Iterator[list[int]]:
    """The rows of each unbroken run of differences; on a ring a run may pass the last row."""
    channels = grid.column(column)
    start = channels.index(None) if grid.closed and None in channels else 0
    rows = [(start + step) % grid.rows for step in range(grid.rows)]
    return (list(run) for gap, run in groupby(rows, lambda row: channels[row] is None) if not gap)


def _closure_powers(sd: Float32Array) -> tuple[float, float]:
    """The power of the sum round the ring, and the sum of the powers; offsets do not count."""
    usable = np.isfinite(sd).all(axis=0)
    if not usable.any():
        return math.nan, math.nan
    sd = sd if usable.all() else sd[:, usable]
    total = sum(float(channel.var(dtype=np.float64)) for channel in sd)
    return float(sd.sum(axis=0, dtype=np.float64).var()), total


def _warn_of_faults(source: Recording, result: Reconstruction) -> None:
    def warn(text: str) -> None:
        warnings.warn(text, RecordingWarning, stacklevel=4)

    low, high = source.emg_uv.min(axis=1), source.emg_uv.max(axis=1)
    finite = np.isfinite(low) & np.isfinite(high)
    faults = {
        "NaN or infinity": ~finite,
        "No signal": finite & (low == high),
        "A mark as bad": finite & (low < high) & np.isin(range(source.channels), source.marked_bad),
    }
    for fault, marked in faults.items():
        if marked.any():
            numbers = ", ".join(map(str, np.array(source.channel_numbers)[marked]))
            warn(f"{fault} on channel number {numbers}: that spoils every electrode of its column.")
    if result.closure_error > _WORST_CLOSURE:
        warn(
            f"The differences do not close (closure error {result.closure_error:.0%}). Check that "
            "they go right round a ring, with the same sign, and that no channel is bad."
        )
