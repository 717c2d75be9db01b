"""From a file to a Recording."""

import os
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, count

import numpy as np

from myoarray._io.channels import SHORTEST_ARRAY
from myoarray._io.choices import Choices
from myoarray._io.contents import Group, Source, Traces
from myoarray._io.opening import open_file
from myoarray._io.weighing import Settled, settle
from myoarray._model.arrays import Float32Array, IntArray
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.markers import Marker, marked_span, markers_within
from myoarray._model.recording import Montage, Recording, sample_span, with_inputs
from myoarray._output.inputs import inputs_read
from myoarray._prepare.wiring.doubts import doubts

_COMPARED_SAMPLES = 4096  # a logger that doubles rows does so throughout
_CHANCE_REPEATS = 10  # rows; so few show nothing
# As (the least share of channels that change from row to row, the share of repeats that is too
# many). Coarse counts repeat by chance. Fine ones do not, and 0.5 % is then 0.02 m/s.
_COARSE, _FINE = (0.5, 0.1), (0.9, 0.005)


def read(
    path: str | os.PathLike[str],
    *,
    fs_hz: float | None = None,
    grid: Grid | str | os.PathLike[str] | None = None,
    ied_mm: float | None = None,
    channels: Iterable[int] | None = None,
    unit: str | None = None,
    montage: Montage | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
    group: int | str | None = None,
    allow_truncated: bool = False,
    gain_uv: float | None = None,
    start_marker: str | None = None,
    stop_marker: str | None = None,
) -> Recording:
    """Read a recording; its format is recognised by content. Keywords supply what the file lacks.

    Parameters
    ----------
    path
        The file.
    fs_hz
        Sampling rate.
    grid
        A Grid, a vendor code, "ROWSxCOLUMNS", "circular:DIAMETER_MM" or "MAP.csv".
    ied_mm
        Electrode spacing. Without a grid the channels form a line in their order, with a gap
        where one is skipped.
    channels
        The channels to read, from 0, in the order wanted.
    unit
        ``"uV"`` (assumed if the file is silent), ``"mV"`` or ``"V"``.
    montage
        ``"monopolar"`` (assumed if the file is silent) or ``"single_differential"``.
    start_s, stop_s
        The span to read.
    group
        In a file with several grids, rates or arrays, the name or index of the one to read.
    allow_truncated
        Read a file that is cut short, up to its last whole sample.
    gain_uv
        Microvolts per count, for samples in raw counts; in place of ``unit``.
    start_marker, stop_marker
        The span by the labels of markers, as in ``Recording.crop``.

    Returns
    -------
    Recording
        In microvolts. Samples that the file's clock shows to be lost are NaN.

    Raises
    ------
    InputError
        If the file is unknown or broken, if its rate is missing or contradicts itself, or if it
        has several groups and none is chosen.

    Warns
    -----
    RecordingWarning
        If a keyword contradicts the file, if something is guessed or lost, or if the signals do
        not fit the map or the unit.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> emg_uv = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=2).recording.emg_uv
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "counts.npy")
    ...     np.save(path, np.rint(emg_uv / 0.5).astype(np.int16))
    ...     rec = ma.read(path, fs_hz=2048, ied_mm=5, gain_uv=0.5, channels=range(2, 8))
    >>> rec.channel_numbers
    (3, 4, 5, 6, 7, 8)
    """
    choices = Choices(
        fs_hz,
        os.fspath(grid) if isinstance(grid, os.PathLike) else grid,
        ied_mm,
        channels,
        unit,
        montage,
        start_s,
        stop_s,
        group,
        allow_truncated,
        gain_uv,
        start_marker,
        stop_marker,
    )
    return read_chosen(path, choices)


def read_chosen(path: str | os.PathLike[str], choices: Choices) -> Recording:
    with open_file(path, allow_truncated=choices.allow_truncated) as file:
        return load(file.source, *choices.select(file.groups), choices)


@dataclass(frozen=True)
class Decomposed:
    """A recording, and the motor units that other software stored with it."""

    recording: Recording
    discharges: list[IntArray]
    """For each unit, ascending samples of ``recording``, from 0. A unit may have none."""
    sources: Float32Array | None
    """Shape (units, samples), if the file has them."""


def read_decomposed(path: str | os.PathLike[str], choices: Choices) -> Decomposed:
    """Read an OTBioLab+ export, or a DEMUSE, MUedit or openhdemg file, with its discharges."""
    with open_file(path, allow_truncated=choices.allow_truncated) as file:
        decomposed = [group for group in file.groups if group.units]
        unchosen = choices.group is None and choices.channels is None and len(decomposed) == 1
        group, channels = choices.select(decomposed if unchosen else file.groups)
        if not decomposed or group.units is None:
            raise InputError("It holds no motor units. Find them with myoarray decompose.")
        recording, units = load(file.source, group, channels, choices), group.units()
    first = round((recording.start_s - group.start_s) * recording.fs_hz)
    last = first + recording.samples
    return Decomposed(
        recording,
        [np.unique(times[(times >= first) & (times < last)]) - first for times in units.discharges],
        None if units.sources is None else units.sources[:, first:last],
    )


def load(source: Source, group: Group, channels: Sequence[int], choices: Choices) -> Recording:
    return load_settled(source, group, channels, choices, settle(source, group, channels, choices))


def load_settled(
    source: Source, group: Group, channels: Sequence[int], choices: Choices, settled: Settled
) -> Recording:
    fs_hz, microvolts, grid = settled.fs_hz, settled.microvolts, settled.grid
    markers = _markers(group, fs_hz)
    asked = choices.start_s, choices.stop_s, choices.start_marker, choices.stop_marker
    ends_s = marked_span(markers, *asked, group.start_s)
    span = sample_span(group.samples, fs_hz, *ends_s, group.start_s)
    start_s = group.start_s + span.start / fs_hz
    if span.stop - span.start < len(channels) and not grid:
        raise InputError(
            f"There are only {span.stop - span.start} samples of {len(channels)} channels. "
            "Read a longer span, or save one row for each sample."
        )
    for caution in group.cautions:
        source.warn(caution)
    spare = [channel for channel in channels if group.spare and group.spare[channel]]
    if 0 < len(spare) < len(channels):
        source.warn(
            f"Channel {group.numbers[spare[0]]} ({group.labels[spare[0]]!r}) is read as asked, "
            f"though {group.spare[spare[0]]}. See myoarray info for the numbers of the channels."
        )
    emg = group.load([group.rows[channel] for channel in channels], span)
    if microvolts != 1:
        emg *= microvolts
    aux: dict[str, Float32Array] = {}
    taken = {group.labels[channel] for channel in spare if group.labels}
    for traces in (each for each in group.aux if taken.isdisjoint(each.rows)):
        for name, values in _on_emg_clock(traces, span, group.fs_hz or fs_hz).items():
            aux[_free_name(name, aux)] = values
    recording = Recording(
        emg,
        fs_hz=fs_hz,
        grid=grid,
        montage=settled.montage,
        aux=aux,
        start_s=start_s,
        channel_numbers=tuple(group.numbers[channel] for channel in channels),
        marked_bad=tuple(i for i, channel in enumerate(channels) if channel in group.bad_channels),
        markers=markers_within(markers, start_s, span.stop - span.start, fs_hz),
    )
    for doubt in (*_doubled(emg), *doubts(recording, microvolts)):
        source.warn(doubt)
    return with_inputs(recording, inputs_read())


def _markers(group: Group, fs_hz: float) -> tuple[Marker, ...]:
    """A marker stays with its sample if the user corrects the rate."""
    markers, origin_s, ratio = group.markers, group.start_s, (group.fs_hz or fs_hz) / fs_hz
    if ratio != 1:
        markers = [
            Marker(origin_s + ratio * (m.time_s - origin_s), m.label, ratio * m.duration_s)
            for m in markers
        ]
    return markers_within(markers, origin_s, group.samples, fs_hz)


def _doubled(emg: Float32Array) -> list[str]:
    """A warning if samples are written twice or more, which no clock in the file has shown."""
    middle = max(0, emg.shape[1] - _COMPARED_SAMPLES) // 2
    x = emg[:, middle : middle + _COMPARED_SAMPLES]
    same = (x[:, 1:] == x[:, :-1]).all(axis=0)
    # A dropout repeats too, but seldom resumes; clipping does, but not after a single sample.
    resumes = same[:-1] & ~same[1:]
    lone = resumes[1:] & ~same[:-2]
    changes = (x[:, 1:] != x[:, :-1])[:, ~same]
    if len(x) < SHORTEST_ARRAY or not any(
        repeats.sum() >= most * len(same) + _CHANCE_REPEATS and changes.mean() >= least
        for repeats, (least, most) in ((resumes, _COARSE), (lone, _FINE))
    ):
        return []
    return [
        f"{same.mean():.0%} of its samples repeat the one before on every channel. If rows were "
        "written twice, the rate is wrong, and so is every velocity. Remove the repeats."
    ]


def _free_name(name: str, taken: Container[str]) -> str:
    names = chain([name], (f"{name} ({number})" for number in count(2)))
    return next(each for each in names if each not in taken)


def _on_emg_clock(traces: Traces, span: slice, fs_hz: float) -> dict[str, Float32Array]:
    """Traces at another rate are interpolated; those that end early go on as NaN."""
    rows = list(traces.rows.values())
    if not rows:
        return {}
    if traces.fs_hz in (None, fs_hz) and traces.samples >= span.stop:
        return dict(zip(traces.rows, traces.load(rows, span), strict=True))
    wanted = np.arange(span.start, span.stop) * ((traces.fs_hz or fs_hz) / fs_hz)
    if not wanted[0] < traces.samples:
        return {}
    stored = slice(int(wanted[0]), int(min(wanted[-1] + 2, traces.samples)))
    wanted[wanted >= traces.samples] = np.nan
    known = np.arange(stored.start, stored.stop)
    return {
        name: np.interp(wanted, known, values).astype(np.float32)
        for name, values in zip(traces.rows, traces.load(rows, stored), strict=True)
    }
