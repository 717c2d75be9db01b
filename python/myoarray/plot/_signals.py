"""The signals along one line of electrodes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from myoarray._model.arrays import FloatArray
from myoarray._model.checks import require_positive
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording, require_recording, sample_span
from myoarray._prepare.prepared import Prepared
from myoarray._velocity.track import VelocityTrack
from myoarray.plot import _style as style

_MOST_UNMAPPED = 16  # channels shown of a recording without a grid; more could not be told apart
_MOST_TICKS = 16  # more would overlap
_SEARCHED_S = 1.0  # every active unit discharges several times in it, and it is quick to filter


def propagation(
    recording: Recording,
    track: VelocityTrack | None = None,
    *,
    channels: Sequence[int] | None = None,
    start_s: float | None = None,
    duration_s: float = 0.08,
    ax: Axes | None = None,
) -> Axes:
    """Stacked single differentials of one line of electrodes: travelling potentials slant.

    Parameters
    ----------
    recording : Recording
        Monopolar channels are differenced; others are drawn as they are.
    track : VelocityTrack, optional
        Picks the line with the most chosen channels, and colours those.
    channels : sequence of int, optional
        The line, in spatial order, from 0. Without this or a track, the grid's middle column.
    start_s : float, optional
        By default the strongest moment of the middle second, or of the second round the track's
        middle valid epoch.
    duration_s : float
        The length shown.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        In milliseconds, with the distance between traces in microvolts above it.

    Raises
    ------
    InputError
        If the channels, the span or the track do not fit the recording.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> rec = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=2, units=10).recording
    >>> ma.plot.propagation(rec, start_s=1, ax=Figure().add_subplot()).get_xlabel()
    'Time from 1.00 s (ms)'
    """
    prepared = prepared_for(recording, track)
    return draw_propagation(prepared, track, channels, start_s, duration_s, ax=ax)


def draw_propagation(
    prepared: Prepared,
    track: VelocityTrack | None,
    channels: Sequence[int] | None = None,
    start_s: float | None = None,
    duration_s: float = 0.08,
    *,
    ax: Axes | None,
) -> Axes:
    recording = prepared.recording
    require_positive(duration_s=duration_s)
    line = _line(recording, track) if channels is None else _checked(channels, recording)
    ax = style.axes(ax)
    bad, numbers = prepared.quality.bad_channels, recording.channel_numbers
    all_bad = bad.keys() >= set(line)
    width = 2 if recording.montage == "monopolar" and len(line) > 1 and not all_bad else 1
    groups = [line[first : first + width] for first in range(len(line) - width + 1)]
    first, signals = _excerpt(prepared, track, line, width, start_s, duration_s)
    sound = np.array([all_bad or bad.keys().isdisjoint(group) for group in groups])
    chosen = set(track.channels if track else ())
    used = sound & np.array([chosen.issuperset(group) for group in groups])

    peaks_uv = np.abs(np.nan_to_num(signals[sound])).max(axis=1)
    step_uv = (2 if all_bad else 1.1) * float(np.quantile(peaks_uv, 0.8)) if sound.any() else 0
    step_uv = float(f"{step_uv:.2g}") or 1.0
    time_ms = 1e3 * np.arange(signals.shape[1]) / recording.fs_hz
    stacked = np.arange(len(groups))[:, None] - signals / step_uv
    for rows, colour, label in (
        (used, style.BLUE, "Chosen"),
        (sound & ~used, style.GREY if chosen else style.INK, "Not chosen"),
    ):
        if rows.any():
            times = style.joined(np.tile(time_ms, (rows.sum(), 1)))
            ax.plot(times, style.joined(stacked[rows]), color=colour, lw=1, label=label)
    for row in np.flatnonzero(~sound).tolist():
        fault = next(bad[channel] for channel in groups[row] if channel in bad)
        ax.text(time_ms[-1] / 2, row, fault, color=style.VERMILION, ha="center", va="center")
    ticks = range(0, len(groups), -(-len(groups) // _MOST_TICKS))
    ax.set_yticks(ticks, ["\N{MINUS SIGN}".join(str(numbers[c]) for c in groups[t]) for t in ticks])
    ax.set(
        xlabel=f"Time from {recording.start_s + first / recording.fs_hz:.2f} s (ms)",
        ylabel="Channels",
        xlim=(0, 1e3 * signals.shape[1] / recording.fs_hz),
        ylim=(len(groups) + 0.2, -1.2),
    )
    if sound.any():
        ax.set_title(f"{step_uv:g} \N{MICRO SIGN}V between traces", loc="right", size="small")
    if all_bad:
        ax.set_title("Bad channels, as recorded", loc="left", size="small", color=style.VERMILION)
    elif used.any():
        style.legend_above(ax)
    return ax


def prepared_for(recording: Recording, track: VelocityTrack | None) -> Prepared:
    require_recording(recording)
    if track is None:
        return Prepared(recording)
    style.require_type(track, VelocityTrack, "track", "conduction_velocity")
    if recording.grid is None or max(track.channels, default=0) >= recording.channels:
        raise InputError("The track is of another recording. Pass the one that it was made from.")
    return Prepared(recording, track.band_hz)


def _checked(channels: Sequence[int], recording: Recording) -> list[int]:
    given = np.asarray(channels)
    is_list = given.ndim == 1 and given.dtype.kind in "iu" and given.size > 0
    if not (is_list and given.min() >= 0 and given.max() < recording.channels):
        raise InputError(
            f"channels must list channels from 0 to {recording.channels - 1}, got {channels!r}."
        )
    return [int(channel) for channel in given]


def _line(recording: Recording, track: VelocityTrack | None) -> list[int]:
    grid = recording.grid
    if grid is None:
        return list(range(min(recording.channels, _MOST_UNMAPPED)))
    along_rows = track.axis == "row" if track and track.axis else grid.rows == 1
    lines = grid.channel_map if along_rows else [grid.column(i) for i in range(grid.columns)]
    wired = [[channel for channel in line if channel is not None] for line in lines]
    chosen = set(track.channels if track else ())

    def merit(index: int) -> tuple[int, int, float]:
        line = wired[index]
        return len(chosen.intersection(line)), len(line), -abs(index - (len(wired) - 1) / 2)

    return wired[max(range(len(wired)), key=merit)]


def _excerpt(
    prepared: Prepared,
    track: VelocityTrack | None,
    line: list[int],
    width: int,
    start_s: float | None,
    duration_s: float,
) -> tuple[int, FloatArray]:
    """The first sample to show, and the signals from there."""
    rec = prepared.recording
    length = max(2, round(duration_s * rec.fs_hz))
    if start_s is not None:
        span = sample_span(rec.samples, rec.fs_hz, start_s, start_s + duration_s, rec.start_s)
        first, last = span.start, span.stop
    else:
        middle = rec.samples // 2
        if track is not None and track.valid.any():
            middle_s = np.quantile(track.time_s[track.valid], 0.5, method="lower")
            middle = int(np.clip((middle_s - rec.start_s) * rec.fs_hz, 0, rec.samples - 1))
        reach = max(length, round(_SEARCHED_S * rec.fs_hz / 2))
        first, last = max(0, middle - reach), min(rec.samples, middle + reach)
    is_bad = [channel in prepared.quality.bad_channels for channel in line]
    if all(is_bad):  # filtering would hide what is wrong with them
        raw = np.ma.masked_invalid(rec.emg_uv[line, first:last].astype(np.float64))
        x = (raw - raw.mean(axis=1, keepdims=True)).filled(np.nan)
    else:
        x = prepared.span(line, first, last).astype(np.float64)
        x[~prepared.mask.samples(line, first, last)] = np.nan
        x[is_bad] = np.nan
    signals = x[:-1] - x[1:] if width == 2 else x
    peak = int(np.nansum(signals**2, axis=0).argmax())
    skip = 0 if start_s is not None else max(0, min(peak - length // 2, last - first - length))
    return first + skip, signals[:, skip : skip + length]
