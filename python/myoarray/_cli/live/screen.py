"""The view for a terminal: the grid's electrodes, the velocity, and each unit's rate."""

import math
import sys
import time
from collections.abc import Sequence

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from myoarray._cli.live.display import Shown
from myoarray._cli.terminal import number
from myoarray._live.acquisition import Watch
from myoarray._live.analyses import Analyses
from myoarray._live.interface import Signal
from myoarray._live.quality import GridQuality
from myoarray._live.rates import UnitReport, UnitState
from myoarray._model.numbering import as_ranges
from myoarray._velocity.stream import StreamEpoch

_REFRESH_S = 0.2
_TALLEST = 16  # rows; with the lines around them they fill a terminal of 24
_SHADES = (17, 18, 25, 31, 37, 79, 157)  # of the 256 terminal colours, from dark to light
_LIGHT_FROM = 4  # the shade from which text is black
_FULL_SHADE_UV = 50.0  # at least; so that the noise of a resting muscle stays dark
_BAR_HZ = 3.0  # for each character
_LONGEST_BAR = 8
_FAULT_MARKS = {"flat": "flat", "noisy": "nois", "clipped": "clip", "non-finite": "none"}


class Screen:
    def __init__(self, signal: Signal, watch: Watch, analyses: Analyses) -> None:
        self._signal, self._watch, self._analyses = signal, watch, analyses
        self._epoch: StreamEpoch | None = None
        self._quality: GridQuality | None = None
        self._units: UnitReport | None = None
        self._drawn_s = -math.inf
        self._live = Live(
            console=Console(highlight=False),
            auto_refresh=False,
            redirect_stderr=sys.stderr.isatty(),  # so that warnings scroll away above the view
        )
        self._live.start()

    def show(self, result: Shown) -> None:
        if isinstance(result, StreamEpoch):
            self._epoch = result
        elif isinstance(result, GridQuality):
            self._quality = result
        else:
            self._units = result

    def refresh(self) -> None:
        if time.monotonic() - self._drawn_s >= _REFRESH_S:
            self._drawn_s = time.monotonic()
            self._live.update(self._picture(), refresh=True)

    def close(self) -> None:
        self._live.update(self._picture())
        self._live.stop()

    def _picture(self) -> RenderableType:
        signal, watch = self._signal, self._watch
        title = Text(f"{signal.origin}, {signal.channels} channels at {signal.fs_hz:g} Hz", "bold")
        title.append(f"   {signal.time_s(watch.samples):.1f} s")
        if watch.lost:
            title.append(f"   {watch.lost} samples lost", "red")
        if watch.is_stalled:  # old values would pass for new ones
            return Group(title, Text("No samples are arriving.", "red"))
        sides = Table.grid(padding=(0, 3))
        sides.add_row(self._electrodes(), self._rates())
        return Group(title, self._velocity(), Text(), sides, self._faults())

    def _velocity(self) -> Text:
        epoch = self._epoch
        if epoch is None or not epoch.valid:
            waiting = "waiting for a contraction" if self._analyses.velocity else "not measured"
            return Text(f"CV -   {epoch.reason if epoch else waiting}")
        numbers = as_ranges(self._signal.channel_numbers[channel] for channel in epoch.channels)
        return Text.assemble(
            (f"CV {epoch.cv_m_s:.2f} m/s", "bold green"),
            f"   SE {number(epoch.se_m_s)}   MNF {number(epoch.mean_frequency_hz, 0)} Hz",
            f"   on {numbers} (*)",
        )

    def _electrodes(self) -> Text:
        grid = self._signal.grid
        columns: list[Sequence[int | None]] = [range(self._signal.channels)]
        if grid:
            columns = [grid.column(index) for index in range(grid.columns)]
        cells = [[self._cell(channel) for channel in column] for column in columns]
        return Text("\n").join([Text("RMS, uV", "bold"), *_side_by_side(cells)])

    def _cell(self, channel: int | None) -> Text:
        quality = self._quality
        if channel is None or quality is None:
            return Text(f"{'' if channel is None else '.':>4} ")
        if fault := quality.bad_channels.get(channel):
            return Text(f"{_FAULT_MARKS.get(fault, 'bad'):>4} ", "bold white on red")
        rms_uv = float(quality.rms_uv[channel])
        shade = round((len(_SHADES) - 1) * rms_uv / max(quality.rms_uv.max(), _FULL_SHADE_UV))
        is_used = self._epoch and self._epoch.valid and channel in self._epoch.channels
        ink = "black" if shade >= _LIGHT_FROM else "bright_white"
        text = f"{min(rms_uv, 9999):4.0f}{'*' if is_used else ' '}"
        return Text(text, f"{ink} on color({_SHADES[shade]})")

    def _rates(self) -> Text:
        if progress := self._analyses.progress:
            return Text.assemble(("Calibration", "bold"), f"\n{progress}")
        if self._units is None:
            return Text()
        heading = Text.assemble(("Units, Hz", "bold"), f"   {self._units.state}")
        units = self._units.units
        bar = _LONGEST_BAR if len(units) <= 2 * _TALLEST else 0  # three columns leave no room
        return Text("\n").join([heading, *_side_by_side([[_rate(unit, bar) for unit in units]])])

    def _faults(self) -> Text:
        quality = self._quality
        if quality is None:
            return Text()
        mains = f"   Mains at {quality.mains_hz:g} Hz." if quality.mains_hz else ""
        if faults := quality.faults_text(self._signal):
            return Text.assemble((f"Check channels {faults}.", "red"), mains)
        return Text(f"No faulty electrode.{mains}")


def _rate(unit: UnitState, longest_bar: int) -> Text:
    bar = "#" * min(round(unit.rate_hz / _BAR_HZ), longest_bar) if unit.rate_hz > 0 else ""
    rate = ("lost", "red") if unit.lost else f"{number(unit.rate_hz, 1):>4}"
    return Text.assemble((f"{unit.unit:>2} ", "dim"), rate, (f" {bar:<{longest_bar}} ", "cyan"))


def _side_by_side(columns: Sequence[Sequence[Text]]) -> list[Text]:
    """Columns of equal length as rows of text. Tall ones go on to the right."""
    count = len(columns[0])
    height = math.ceil(count / max(1, math.ceil(count / _TALLEST)))
    return [
        Text().join(column[at] for at in range(row, count, height) for column in columns)
        for row in range(height)
    ]
