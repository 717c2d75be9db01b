"""How the epochs of a velocity stream are shown and logged."""

from collections.abc import Sequence
from dataclasses import asdict

from myoarray._cli.terminal import number
from myoarray._velocity.stream import StreamEpoch

_LAYOUT = "{:>8}  {:>6}  {:>6}  {:>7}  {:>6}  {:>5}  {}"
HEADING = _LAYOUT.format("time s", "CV m/s", "SE m/s", "RMS uV", "MNF Hz", "fit", "quality")


def numbered(epoch: StreamEpoch, channel_numbers: Sequence[int] = ()) -> dict[str, object]:
    """The epoch's attributes, with channels numbered as in their source, or else from 1."""

    def renumber(channels: Sequence[int]) -> list[int]:
        return [channel_numbers[c] if channel_numbers else c + 1 for c in channels]

    return asdict(epoch) | {
        "channels": renumber(epoch.channels),
        "bad_channels": renumber(epoch.bad_channels),
    }


def cells(fields: dict[str, object]) -> dict[str, object]:
    """The same, with each list as one piece of text."""
    return {
        name: " ".join(map(str, value)) if isinstance(value, list) else value
        for name, value in fields.items()
    }


def table_line(epoch: StreamEpoch, channel_numbers: Sequence[int] = ()) -> str:
    text = cells(numbered(epoch, channel_numbers))
    quality = f"good on {text['channels']}" if epoch.valid else epoch.reason
    return _LAYOUT.format(
        number(epoch.time_s, 3),
        number(epoch.cv_m_s),
        number(epoch.se_m_s),
        number(epoch.rms_uv, 1),
        number(epoch.mean_frequency_hz, 0),
        number(epoch.fit),
        f"{quality}; check {text['bad_channels']}" if epoch.bad_channels else quality,
    )
