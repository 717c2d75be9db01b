"""Results as lines of text or of JSON, for pipes and for scrolling."""

import math
import sys
from collections.abc import Sequence
from dataclasses import asdict
from typing import Protocol, TypeAlias

from myoarray._cli import epochs, terminal
from myoarray._live.quality import GridQuality
from myoarray._live.rates import UnitReport
from myoarray._velocity.stream import StreamEpoch

Shown: TypeAlias = StreamEpoch | UnitReport | GridQuality


class Display(Protocol):
    def show(self, result: Shown) -> None: ...

    def refresh(self) -> None:
        """Called several times a second, whether or not anything has arrived."""


class JsonLines:
    def __init__(self, channel_numbers: Sequence[int]) -> None:
        self._numbers = channel_numbers

    def show(self, result: Shown) -> None:
        if isinstance(result, StreamEpoch):
            terminal.print_json(epochs.numbered(result, self._numbers))
        elif isinstance(result, UnitReport):
            terminal.print_json(asdict(result))

    def refresh(self) -> None:
        sys.stdout.flush()


class Table:
    """A line for each epoch, and one each second with the rates of the units."""

    def __init__(self, channel_numbers: Sequence[int]) -> None:
        self._numbers = channel_numbers
        self._has_heading = False
        self._second: int | None = None

    def show(self, result: Shown) -> None:
        if isinstance(result, StreamEpoch):
            if not self._has_heading:
                self._has_heading = True
                terminal.say(epochs.HEADING)
            terminal.say(epochs.table_line(result, self._numbers))
        elif isinstance(result, UnitReport) and math.floor(result.time_s) != self._second:
            self._second = math.floor(result.time_s)
            rates = "  ".join(
                f"{u.unit}:{'lost' if u.lost else terminal.number(u.rate_hz, 1)}"
                for u in result.units
            )
            terminal.say(f"{result.time_s:8.3f}  units {result.state}, Hz  {rates}")

    def refresh(self) -> None:
        sys.stdout.flush()
