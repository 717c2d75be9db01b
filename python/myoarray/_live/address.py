"""The name of a source as the user types it, and the options that describe its signal."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import parse_qsl, unquote, urlsplit

from myoarray._io.choices import Choices
from myoarray._io.layouts import grid_from_text, part_of_grid, same_number
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.numbering import as_ranges


@dataclass(frozen=True)
class Address:
    """``scheme://place?name=value&name=value``."""

    scheme: str
    place: str
    options: Mapping[str, str]

    @classmethod
    def parse(cls, text: str) -> "Address":
        scheme, found, rest = text.partition("://")
        place, _, query = rest.partition("?")
        options = dict(parse_qsl(query, keep_blank_values=True))
        return cls(scheme.lower() if found else "", unquote(place), options)

    def require_options_among(self, known: Collection[str]) -> None:
        if unknown := [name for name in self.options if name not in known]:
            takes = f"It takes {', '.join(known)}." if known else "It takes none."
            raise InputError(f"{self.scheme}:// has no option {unknown[0]!r}. {takes}")

    def host_and_port(self, usual_port: int, which_host: str) -> tuple[str, int]:
        """No host is ever assumed: ``which_host`` tells the user which one to give."""
        try:
            parts = urlsplit(f"//{self.place}")
            host, port = parts.hostname, parts.port
            (host or "").encode("idna")  # as sockets will
        except ValueError:
            host = None
        if not host or parts.path.strip("/"):
            raise InputError(f"Write {self.scheme}://HOST or HOST:PORT, with {which_host}.")
        return host, usual_port if port is None else port


def chosen_channels(choices: Choices, offered: int) -> tuple[list[int], Grid | None]:
    """Which of a source's EMG channels are wanted, from 0, and where they lie."""
    channels = list(range(offered) if choices.channels is None else choices.channels)
    if absent := [channel + 1 for channel in channels if channel >= offered]:
        raise InputError(
            f"There is no EMG channel {as_ranges(absent)}: the source sends 1-{offered}."
        )
    return channels, _grid(choices, channels, offered)


def _grid(choices: Choices, channels: Sequence[int], offered: int) -> Grid | None:
    if choices.grid is None:
        return Grid.linear(len(channels), ied_mm=choices.ied_mm) if choices.ied_mm else None
    grid = grid_from_text(str(choices.grid), len(channels), choices.ied_mm)
    if choices.ied_mm and not same_number(grid.ied_mm, choices.ied_mm):
        raise InputError(f"--ied-mm {choices.ied_mm:g} contradicts {grid}. Leave it out.")
    if len(channels) < grid.channels == offered:
        return part_of_grid(grid, channels)
    if grid.channels != len(channels):
        raise InputError(
            f"{grid} has {grid.channels} channels, but the signal has {len(channels)}. "
            "Choose the matching grid (--grid), or the channels that belong to it (--channels)."
        )
    return grid
