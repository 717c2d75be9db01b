"""A recording in memory."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

from numpy.typing import ArrayLike

from myoarray._model.arrays import Float32Array, read_only
from myoarray._model.checks import as_float32, require_choice, require_positive
from myoarray._model.errors import InputError
from myoarray._model.from_mne import recording_fields
from myoarray._model.grid import Grid
from myoarray._model.markers import Marker, in_order, marked_span, markers_within
from myoarray._model.views import html_view

Montage: TypeAlias = Literal["monopolar", "single_differential"]
MONTAGES: tuple[str, ...] = get_args(Montage)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Recording:
    """EMG of shape (channels, samples), in microvolts, and what is needed to interpret it.

    A contiguous float32 array is viewed, not copied. Samples may be NaN: analyses report and avoid
    them. Each parameter is also an attribute, which cannot be changed.

    Parameters
    ----------
    emg_uv : array of shape (channels, samples)
        In microvolts.
    fs_hz : float
        Sampling rate.
    grid : Grid, optional
        Where the channels lie. Conduction velocity needs it.
    montage : {"monopolar", "single_differential"}
        Whether a channel is one electrode, or the difference of two along a column.
    aux : mapping of name to array of shape (samples,), optional
        Other traces. Analyses look for ``"force"``.
    start_s : float
        The time of the first sample.
    channel_numbers : tuple of int, optional
        Each channel's number in its source, from 1.
    marked_bad : iterable of int
        Channels, from 0, that analyses must leave out.
    markers : iterable of Marker
        Markers, annotations and events, on the clock of ``start_s``.

    Raises
    ------
    InputError
        If the array looks transposed, or does not fit the grid or the other arguments.

    Examples
    --------
    >>> recording = ma.Recording(np.zeros((8, 4096)), fs_hz=2048, grid=ma.Grid.linear(8, ied_mm=5))
    >>> recording.channels, recording.duration_s
    (8, 2.0)
    """

    emg_uv: Float32Array
    fs_hz: float
    grid: Grid | None
    montage: Montage
    aux: Mapping[str, Float32Array]
    """Other traces by name, one value for each EMG sample. Analyses look for ``"force"``."""
    start_s: float
    """The time of the first sample, where the recording is a span of a longer one."""
    channel_numbers: tuple[int, ...]
    """Each channel's number in its source, from 1: what tables and the command line show."""
    marked_bad: tuple[int, ...]
    """Channels that the file or the user marks as bad; analyses leave them out."""
    markers: tuple[Marker, ...]
    """Markers, annotations and events, in the order of their times."""
    _inputs: tuple[Path, ...]
    """The files that it was read from, which nothing made of it may be saved over."""

    def __init__(
        self,
        emg_uv: ArrayLike,
        *,
        fs_hz: float,
        grid: Grid | None = None,
        montage: Montage = "monopolar",
        aux: Mapping[str, ArrayLike] | None = None,
        start_s: float = 0.0,
        channel_numbers: tuple[int, ...] | None = None,
        marked_bad: Iterable[int] = (),
        markers: Iterable[Marker] = (),
    ) -> None:
        require_positive(fs_hz=fs_hz)
        require_choice("montage", montage, MONTAGES)
        emg = as_float32("emg_uv", emg_uv)
        _check_shape(emg, grid)
        if not math.isfinite(start_s):
            raise InputError(f"start_s must be a finite number, got {start_s!r}.")
        numbers = range(1, len(emg) + 1) if channel_numbers is None else channel_numbers
        if len(numbers) != len(emg):
            raise InputError(f"channel_numbers must have {len(emg)} entries, got {len(numbers)}.")
        marked = set(marked_bad)
        if not marked <= set(range(len(emg))):
            raise InputError(f"marked_bad must hold channels from 0 to {len(emg) - 1}.")
        vars(self).update(
            emg_uv=read_only(emg),
            fs_hz=float(fs_hz),
            grid=grid,
            montage=montage,
            aux={name: _trace(name, values, emg.shape[1]) for name, values in (aux or {}).items()},
            start_s=float(start_s),
            channel_numbers=tuple(int(number) for number in numbers),
            marked_bad=tuple(sorted(map(int, marked))),
            markers=in_order(markers),
            _inputs=(),
        )

    @classmethod
    def from_mne(
        cls,
        raw: Any,
        *,
        grid: Grid | None = None,
        channels: Iterable[int | str] | None = None,
        montage: Montage = "monopolar",
    ) -> "Recording":
        """The EMG of an MNE-Python ``Raw``, with its bad channels and annotations.

        Parameters
        ----------
        raw : mne.io.Raw
            In volts, as MNE keeps them. Channels of the types misc and stim become ``aux``.
        grid : Grid, optional
            Where the channels lie.
        channels : names, or numbers from 0, optional
            The EMG channels, in the grid's order. By default those of the type emg, or else eeg.
        montage : {"monopolar", "single_differential"}

        Returns
        -------
        Recording
            On the clock of ``raw.times``.

        Raises
        ------
        InputError
            If no channel holds voltages, or the channels do not fit the grid.

        Examples
        --------
        >>> import mne
        >>> info = mne.create_info(8, 2048, "emg")
        >>> raw = mne.io.RawArray(np.zeros((8, 2048)), info, verbose=False)
        >>> ma.Recording.from_mne(raw, grid=ma.Grid.linear(8, ied_mm=5)).duration_s
        1.0
        """
        recording = cls(**recording_fields(raw, channels), grid=grid, montage=montage)
        return with_inputs(recording, (Path(name).absolute() for name in raw.filenames if name))

    @property
    def channels(self) -> int:
        """The number of EMG channels."""
        return int(self.emg_uv.shape[0])

    @property
    def samples(self) -> int:
        """The number of samples in each channel."""
        return int(self.emg_uv.shape[1])

    @property
    def duration_s(self) -> float:
        """The length in seconds: ``samples / fs_hz``."""
        return self.samples / self.fs_hz

    def crop(
        self,
        start_s: float | None = None,
        stop_s: float | None = None,
        *,
        start_marker: str | None = None,
        stop_marker: str | None = None,
    ) -> "Recording":
        """The span between two times or markers.

        Parameters
        ----------
        start_s, stop_s : float, optional
            On the clock of ``self.start_s``. A stop past the end means the end.
        start_marker : str, optional
            A marker's label, or ``"LABEL#2"`` for the second with that label. If the marker has a
            duration and no stop is given, the span is the marker's own.
        stop_marker : str, optional
            Likewise; a bare label means the first such marker after the start.

        Returns
        -------
        Recording
            The span's samples on the same clock, with the markers that touch the span.

        Raises
        ------
        InputError
            If the span is empty, a marker is absent, or ``start_marker`` names several.

        Examples
        --------
        >>> marks = [ma.Marker(1.0, "hold", duration_s=2.0)]
        >>> whole = ma.Recording(np.zeros((2, 4000)), fs_hz=1000, markers=marks)
        >>> hold = whole.crop(start_marker="hold")
        >>> hold.start_s, hold.duration_s
        (1.0, 2.0)
        """
        ends_s = marked_span(self.markers, start_s, stop_s, start_marker, stop_marker, self.start_s)
        span = sample_span(self.samples, self.fs_hz, *ends_s, origin_s=self.start_s)
        first_s = self.start_s + span.start / self.fs_hz
        cropped = Recording(
            self.emg_uv[:, span],
            fs_hz=self.fs_hz,
            grid=self.grid,
            montage=self.montage,
            aux={name: trace[span] for name, trace in self.aux.items()},
            start_s=first_s,
            channel_numbers=self.channel_numbers,
            marked_bad=self.marked_bad,
            markers=markers_within(self.markers, first_s, span.stop - span.start, self.fs_hz),
        )
        return with_inputs(cropped, self._inputs)

    def _repr_html_(self) -> str:
        facts = {
            "Channels": f"{self.channels}, {self.montage.replace('_', ' ')}",
            "Time": f"{self.start_s:g} to {self.start_s + self.duration_s:g} s",
            "Rate": f"{self.fs_hz:g} Hz",
            "Grid": str(self.grid or "none"),
            "Other traces": ", ".join(self.aux),
            "Marked bad": ", ".join(str(self.channel_numbers[c]) for c in self.marked_bad),
        }
        markers = [(marker.label, f"{marker.time_s:g}") for marker in self.markers]
        return html_view("Recording", facts, ("Marker", "Time (s)"), markers)

    def __repr__(self) -> str:
        return (
            f"Recording({self.channels} {self.montage} channels, {self.duration_s:.4g} s at "
            f"{self.fs_hz:g} Hz, {self.grid or 'no grid'})"
        )


def with_inputs(recording: Recording, inputs: Iterable[Path]) -> Recording:
    """Tell a new recording which files it comes from, and return it."""
    vars(recording)["_inputs"] = tuple(inputs)
    return recording


def sample_span(
    samples: int, fs_hz: float, start_s: float | None, stop_s: float | None, origin_s: float = 0.0
) -> slice:
    """The samples from ``start_s`` up to ``stop_s``. A stop past the end means the end."""
    end_s = origin_s + samples / fs_hz
    first_s = origin_s if start_s is None else start_s
    last_s = end_s if stop_s is None else min(stop_s, end_s)
    if origin_s - 0.5 / fs_hz <= first_s < last_s:
        first, last = (round((time_s - origin_s) * fs_hz) for time_s in (first_s, last_s))
        if first < last:
            return slice(max(first, 0), last)
    raise InputError(
        f"The span from {first_s:g} s to {end_s if stop_s is None else stop_s:g} s is empty or "
        f"outside the recording, which runs from {origin_s:g} to {end_s:g} s. "
        "Change start_s (--start-s) or stop_s (--stop-s)."
    )


def channels_numbered(recording: Recording, numbers: Iterable[int]) -> tuple[int, ...]:
    """The channels, from 0, that have these ``channel_numbers``."""
    channel_of = {number: channel for channel, number in enumerate(recording.channel_numbers)}
    try:
        return tuple(channel_of[number] for number in numbers)
    except KeyError as missing:
        raise InputError(f"Channel {missing} is not among the channels that were read.") from None


def require_recording(recording: object) -> None:
    if not isinstance(recording, Recording):
        raise InputError(
            f"Expected a Recording, got {type(recording).__name__}. Use myoarray.read(path), "
            "or myoarray.Recording(emg_uv, fs_hz=..., grid=...) for an array."
        )


def _check_shape(emg: Float32Array, grid: Grid | None) -> None:
    if emg.ndim != 2 or emg.size == 0:
        raise InputError(f"emg_uv must have shape (channels, samples), got {emg.shape}.")
    if grid is not None and not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, such as Grid.from_code(...); got {grid!r}.")
    channels, samples = emg.shape
    fits_grid = grid is not None and grid.channels == channels
    if channels > samples and not fits_grid:
        raise InputError(
            f"emg_uv has {channels} channels of {samples} samples, so it looks transposed. "
            "Its shape must be (channels, samples): pass emg_uv.T."
        )
    if grid is not None and not fits_grid:
        raise InputError(
            f"{grid} has {grid.channels} channels, but the signal has {channels}. "
            "Choose the matching grid (--grid), or the channels that belong to it (--channels)."
        )


def _trace(name: str, values: ArrayLike, samples: int) -> Float32Array:
    trace = as_float32(f"aux[{name!r}]", values)
    if trace.shape != (samples,):
        raise InputError(f"aux[{name!r}] must have shape ({samples},), got {trace.shape}.")
    return read_only(trace)
