"""Which channels were left out, when, and why."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from myoarray._model.recording import Recording
from myoarray._prepare.mask import Cause
from myoarray._prepare.prepared import Prepared
from myoarray.plot import _style as style

_COLOURS = {
    Cause.MISSING: style.INK,
    Cause.CLIPPED: style.VERMILION,
    Cause.FLAT: style.BLUE,
    Cause.ARTEFACT: style.ORANGE,
    Cause.NOISY: style.PURPLE,
}
_BAD = max(Cause) + 1
_MOST_COLUMNS = 300  # each then stays visible on a page, however brief its fault
_MOST_TICKS = 16  # more would overlap


def losses(recording: Recording, *, ax: Axes | None = None) -> Axes:
    """Each channel over time, coloured where a fault keeps it out of every analysis.

    Parameters
    ----------
    recording : Recording
        It needs no grid.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        In seconds, with a colour for each cause.

    Raises
    ------
    InputError
        If the recording cannot be screened: its rate is too low, or it holds only NaN.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> sim = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=2, bad_channels={3: "flat"})
    >>> ma.plot.losses(sim.recording, ax=Figure().add_subplot()).get_ylabel()
    'Channel'
    """
    return draw_losses(Prepared(recording), ax=ax)


def draw_losses(prepared: Prepared, *, ax: Axes | None) -> Axes:
    rec, mask = prepared.recording, prepared.mask
    ax = style.axes(ax)
    size = -(-mask.blocks // _MOST_COLUMNS)
    image = np.maximum.reduceat(mask.causes, np.arange(0, mask.blocks, size), axis=1)
    image[list(prepared.quality.bad_channels)] = _BAD
    colours = [style.PALE, *(_COLOURS[cause] for cause in Cause), style.GREY]
    end_s = rec.start_s + image.shape[1] * size * mask.block / rec.fs_hz
    ax.imshow(
        image,
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=_BAD + 0.5,
        aspect="auto",
        interpolation="none",
        extent=(rec.start_s, end_s, rec.channels - 0.5, -0.5),
    )
    ticks = range(0, rec.channels, -(-rec.channels // _MOST_TICKS))
    ax.set_yticks(ticks, [str(rec.channel_numbers[channel]) for channel in ticks])
    ax.set(xlabel="Time (s)", ylabel="Channel", xlim=(rec.start_s, rec.start_s + rec.duration_s))
    for value in np.unique(image).tolist():
        label = "Used" if not value else "Bad" if value == _BAD else Cause(value).word.capitalize()
        ax.plot([], [], "s", color=colours[value], label=label)
    style.legend_above(ax, 5)
    return ax
