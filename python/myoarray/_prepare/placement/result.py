"""Where the fibres run under the electrodes, and which channels follow them."""

import math
from dataclasses import dataclass, field

from myoarray._model.grid import Grid
from myoarray._prepare.placement.field import Electrodes
from myoarray._prepare.placement.lines import Axis, GridLine, Run
from myoarray._prepare.placement.stretches import Stretch
from myoarray._prepare.placement.waves import Fibres


@dataclass(frozen=True, eq=False)
class Choice:
    """What all trials of one placement share."""

    fibres: Fibres
    electrodes: Electrodes
    angle_se_rad: float
    stretches: tuple[Stretch, ...]
    """Those that give each epoch's delay."""
    side_by_side: tuple[Stretch, ...]
    """On a grid, those of all columns or all rows: they may give the velocity along the fibres."""
    lines: tuple[GridLine, ...]
    """All columns, or all rows."""
    is_named: bool
    grid: Grid
    """The recording's, or that of one array taken from it."""
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Scale:
    """What one trial makes of a choice: how a delay becomes a velocity, and how surely."""

    delay_s: float = math.nan
    """Between neighbours of a run, over the whole recording."""
    spacing_mm: float = math.nan
    """The distance that turns such a delay into the velocity along the fibres."""
    spread_spacing_mm: float = math.nan
    """The same for a distribution, whose fit leans half as much to high frequencies."""
    log_interval: tuple[float, float] = (math.nan, math.nan)
    """How far below and above that velocity the truth may lie (95 %), by the placement's bias."""
    is_along_fibres: bool = False
    """Whether the velocity was measured across a grid, and so does not rest on the runs alone."""
    off_fibres_deg: float = 0.0
    """The angle between the runs and the fibres, where a grid shows it."""
    middles: tuple[int, ...] = ()
    """The samples round which the velocity was measured: only where all channels were usable."""

    @property
    def velocity_m_s(self) -> float:
        return 1e-3 * self.spacing_mm / self.delay_s


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement:
    """How an array lies on a muscle, as `find_placement` finds it. Channels count from 0.

    Attributes
    ----------
    runs
        The lines of channels that give the velocity; none if there is a ``reason``.
    axis
        ``"column"`` or ``"row"``, whichever lies nearer to the fibres.
    innervation_zone_mm
        From the first electrode along ``axis``, at the middle of the grid; None if the zone is
        not under the array.
    fibre_angle_deg, fibre_angle_se_deg
        From the columns, between -90 and 90; positive where the fibres lean towards higher
        columns as the row grows. None on one line of electrodes, and on a ring.
    reason
        Why no channels could be chosen; else empty.
    cautions
        Reasons to doubt a velocity from these channels.

    Examples
    --------
    >>> rec = ma.simulate(duration_s=1, units=12, fibre_angle_deg=20).recording
    >>> placement = ma.find_placement(rec)
    >>> placement.axis, round(placement.fibre_angle_deg, -1)
    ('column', 20.0)
    """

    runs: tuple[Run, ...] = ()
    axis: Axis | None = None
    innervation_zone_mm: float | None = None
    fibre_angle_deg: float | None = None
    fibre_angle_se_deg: float | None = None
    reason: str = ""
    cautions: tuple[str, ...] = ()
    _choice: Choice | None = field(default=None, repr=False)
    _scale: Scale = field(default=Scale(), repr=False)
    _wiring: tuple[object, ...] = field(default=(), repr=False)
    """The grid, montage and channel numbers of the recordings that it fits."""

    @property
    def channels(self) -> tuple[int, ...]:
        """All channels of the runs, each once, in the runs' order."""
        return tuple(dict.fromkeys(c for run in self.runs for c in run.channels if c is not None))
