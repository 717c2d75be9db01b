"""Conduction velocity from samples as they arrive: the object that the firmware runs."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from myoarray._core import stream as core
from myoarray._model.checks import as_float32, require_integer, require_positive
from myoarray._model.errors import InputError

MOST_CHANNELS = int(core.limits()["channels"][1])

_REASONS = ("", "too few working electrodes", "no propagation", "imprecise")
"""By the core's EpochStatus."""


@dataclass(frozen=True)
class StreamEpoch:
    """One finished epoch of a VelocityStream."""

    time_s: float
    """The epoch's centre, from the first sample."""
    cv_m_s: float
    se_m_s: float
    valid: bool
    reason: str
    """Why the velocity is NaN; empty if it is valid."""
    rms_uv: float
    """Of the filtered double differentials."""
    mean_frequency_hz: float
    fit: float
    """Between them, once aligned; NaN where nothing travels."""
    direction: int
    """1 if potentials travel towards higher channels, -1 if towards lower; 0 if not valid."""
    channels: tuple[int, ...]
    """The electrodes that gave the velocity."""
    bad_channels: tuple[int, ...]
    """The electrodes that were missing, flat or saturated."""


def epoch_from_fields(
    index: int,
    epoch_samples: int,
    fs_hz: float,
    cv_m_s: float,
    se_m_s: float,
    rms_uv: float,
    mean_frequency_hz: float,
    fit: float,
    used: int,
    faulty: int,
    status: int,
    direction: int,
) -> StreamEpoch:
    """From the core's fields, in the order in which the binding and the packet hold them."""
    return StreamEpoch(
        time_s=(index + 0.5) * epoch_samples / fs_hz,
        cv_m_s=cv_m_s,
        se_m_s=se_m_s,
        valid=status == 0,
        reason=_REASONS[status] if status < len(_REASONS) else f"status {status}",
        rms_uv=rms_uv,
        mean_frequency_hz=mean_frequency_hz,
        fit=fit,
        direction=direction,
        channels=_set_bits(used),
        bad_channels=_set_bits(faulty),
    )


def _set_bits(mask: int) -> tuple[int, ...]:
    return tuple(bit for bit in range(mask.bit_length()) if mask >> bit & 1)


class VelocityStream:
    """Conduction velocity, epoch by epoch, along one line of monopolar electrodes.

    Filters causally, and in each epoch leaves out the innervation zone and electrodes that are
    missing, flat or saturated. ``mains_hz`` is 50 or 60; without it both are removed.
    """

    def __init__(
        self,
        channels: int,
        *,
        fs_hz: float,
        ied_mm: float,
        epoch_s: float = 0.25,
        mains_hz: float | None = None,
    ) -> None:
        require_integer(channels=channels, at_least=1)
        require_positive(fs_hz=fs_hz, ied_mm=ied_mm, epoch_s=epoch_s)
        settings = {"channels": channels, "fs_hz": fs_hz, "ied_mm": ied_mm, "epoch_s": epoch_s}
        for name, (lowest, highest) in core.limits().items():
            if not round(lowest, 6) <= settings[name] <= highest:
                raise InputError(
                    f"A velocity stream needs {name} from {lowest:g} to {highest:g}, "
                    f"got {settings[name]}."
                )
        if mains_hz is not None:
            require_positive(mains_hz=mains_hz)
            if mains_hz not in (50, 60):
                raise InputError(f"mains_hz must be 50 or 60, or left out; got {mains_hz!r}.")
        self._channels = channels
        self._text = ", ".join(f"{name}={value}" for name, value in settings.items())
        self._core = core.Stream(channels, fs_hz, ied_mm, epoch_s, mains_hz or 0)

    def push(self, block_uv: ArrayLike) -> list[StreamEpoch]:
        """Take the next samples, shape (channels, n), and return the epochs that they finish.

        Give NaN for a sample that was lost, or taken with a lead off. How the signal is cut into
        blocks never changes the result.
        """
        block = as_float32("block_uv", block_uv)
        if block.ndim != 2 or len(block) != self._channels:
            raise InputError(
                f"block_uv must have shape ({self._channels}, samples), got {block.shape}. "
                "If channels are columns, pass block_uv.T."
            )
        return [epoch_from_fields(*fields) for fields in self._core.push(block)]

    def __repr__(self) -> str:
        return f"VelocityStream({self._text})"
