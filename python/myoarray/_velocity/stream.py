"""Conduction velocity from samples as they arrive: the object that the firmware runs."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from myoarray._core import stream as core
from myoarray._model.checks import as_float32, require_integer, require_positive
from myoarray._model.errors import InputError

_FEWEST_CHANNELS, MOST_CHANNELS = map(int, core.limits()["channels"])

_REASONS = ("", "too few working electrodes", "no propagation", "imprecise")
"""By the core's EpochStatus."""


@dataclass(frozen=True)
class StreamEpoch:
    """One finished epoch of a VelocityStream.

    Attributes
    ----------
    time_s
        The epoch's centre, from the first sample.
    cv_m_s, se_m_s
        Conduction velocity and its standard error; NaN unless valid. The error covers noise, and
        what the signals show of a poor placement.
    valid, reason
        Whether there is a velocity; if not, why.
    rms_uv, mean_frequency_hz
        Of the filtered double differentials.
    fit
        The mean correlation between them, once aligned; NaN where nothing travels.
    direction
        1 if potentials travel towards higher channels, -1 if towards lower; 0 if not valid.
    channels
        The electrodes that gave the velocity.
    bad_channels
        The electrodes that were missing, flat, saturated or noisy.
    mains_hz
        The frequency that the notches follow; None unless mains stands out.
    bridged
        The number of lost frames that were filled in.
    """

    time_s: float
    cv_m_s: float
    se_m_s: float
    valid: bool
    reason: str
    rms_uv: float
    mean_frequency_hz: float
    fit: float
    direction: int
    channels: tuple[int, ...]
    bad_channels: tuple[int, ...]
    mains_hz: float | None = None
    bridged: int = 0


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
    mains_hz: float = 0,
    bridged: int = 0,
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
        mains_hz=mains_hz or None,
        bridged=bridged,
    )


def _set_bits(mask: int) -> tuple[int, ...]:
    return tuple(bit for bit in range(mask.bit_length()) if mask >> bit & 1)


class VelocityStream:
    """Conduction velocity, epoch by epoch, along lines of monopolar electrodes.

    Filters causally, follows the mains, and in each epoch leaves out the innervation zone and
    electrodes that are missing, flat, saturated or noisy.

    Parameters
    ----------
    channels
        The number of electrodes, 4 to 64, in their order along the fibres.
    fs_hz
        Sampling rate, 1000 to 50000.
    ied_mm
        Distance between neighbours in a line, 1 to 25.
    epoch_s
        Length of an epoch, 0.1 to 10.
    mains_hz
        50 or 60; without it both are removed.
    lines
        The channels form so many parallel lines of 4 or more, one after the other, such as the
        columns of a grid. They give one velocity together.

    Raises
    ------
    InputError
        For a setting outside its range.

    Examples
    --------
    >>> rec = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=1).recording
    >>> stream = ma.VelocityStream(8, fs_hz=rec.fs_hz, ied_mm=5)
    >>> [round(epoch.cv_m_s) for epoch in stream.push(rec.emg_uv)]
    [4, 4, 4, 4]
    """

    def __init__(
        self,
        channels: int,
        *,
        fs_hz: float,
        ied_mm: float,
        epoch_s: float = 0.25,
        mains_hz: float | None = None,
        lines: int = 1,
    ) -> None:
        require_integer(channels=channels, lines=lines, at_least=1)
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
        if channels % lines or channels // lines < _FEWEST_CHANNELS:
            raise InputError(
                f"lines must divide the {channels} channels into equal lines of at least "
                f"{_FEWEST_CHANNELS}, got {lines}."
            )
        if lines > 1:
            settings["lines"] = lines
        self._channels = channels
        self._text = ", ".join(f"{name}={value}" for name, value in settings.items())
        self._core = core.Stream(channels, fs_hz, ied_mm, epoch_s, mains_hz or 0, lines)

    def push(self, block_uv: ArrayLike) -> list[StreamEpoch]:
        """Take the next samples. How the signal is cut into blocks never changes the result.

        Parameters
        ----------
        block_uv
            Shape (channels, n). Give NaN for a sample that was lost or taken with a lead off,
            which costs that electrode the epoch. Where all channels are NaN at once, a few gaps
            of up to 2 ms are bridged instead.

        Returns
        -------
        list of StreamEpoch
            The epochs that these samples finish.

        Raises
        ------
        InputError
            For a block of another shape; nothing is taken then.

        Examples
        --------
        >>> stream = ma.VelocityStream(8, fs_hz=2000, ied_mm=5)
        >>> [epoch.reason for epoch in stream.push(np.zeros((8, 600)))]
        ['too few working electrodes']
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
