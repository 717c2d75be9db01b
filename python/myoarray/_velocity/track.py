"""The result of a conduction-velocity analysis."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from myoarray._model.arrays import BoolArray, FloatArray, IntArray
from myoarray._model.views import frame_of_arrays, html_view
from myoarray._output.wording import number
from myoarray._prepare.placement.lines import Axis, Run
from myoarray._prepare.prepared import SignalQuality
from myoarray._velocity.contractions import Contraction
from myoarray._velocity.trend import Trend

EPOCH_COLUMNS = (
    "time_s",
    "cv_m_s",
    "se_m_s",
    "fit",
    "rms_uv",
    "arv_uv",
    "mean_frequency_hz",
    "median_frequency_hz",
    "valid",
    "reason",
    "contraction",
    "steady",
)
"""The attributes that have one value for each epoch, in the order of tables."""


@dataclass(frozen=True, repr=False, eq=False)
class VelocityTrack:
    """Conduction velocity and fatigue over a recording. Channels count from 0.

    Attributes
    ----------
    time_s
        The middle of each epoch. This and the next nine have a value for each.
    cv_m_s, se_m_s
        The velocity, and its standard error from noise alone; NaN where not valid.
    fit
        The mean correlation of the chosen channels, once aligned.
    rms_uv, arv_uv, mean_frequency_hz, median_frequency_hz
        Of the double differentials that give the velocity, so not comparable with bipolar values.
    valid, reason
        Whether the epoch counts; if not, why.
    median_m_s, slope_m_s_per_s
        Over all valid epochs; NaN with too few. See ``contractions`` where there are several.
    median_interval_m_s
        Low and high: 95 %, with what can be known of the placement's bias.
    trends
        A `Trend` for ``cv_m_s``, ``rms_uv``, ``arv_uv`` and the two frequencies.
    channels, runs
        The channels that were used, and the lines that they form.
    axis
        ``"column"`` or ``"row"``, whichever lies nearer to the fibres; None if unknown.
    innervation_zone_mm
        From the first electrode along ``axis``; None when it is not under the array.
    fibre_angle_deg, fibre_angle_se_deg
        From the columns; positive where the fibres lean towards higher columns as the row grows.
        None on one line of electrodes, on a ring, and with no valid epoch.
    quality
        The `SignalQuality`: bad channels, lost spans and mains.
    cautions
        Reasons to doubt even the valid epochs.
    epoch_s, band_hz
        As used.
    contractions
        Each `Contraction` with its own median and trends, in order of time.
    contraction, steady
        For each epoch: the number of its contraction, from 1, or 0 between contractions; and
        whether it lies in a steady part.

    Examples
    --------
    >>> rec = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=3, units=12).recording
    >>> track = ma.conduction_velocity(rec)
    >>> low, high = track.median_interval_m_s
    >>> low < track.median_m_s < high, len(track.cv_m_s)
    (True, 6)
    """

    time_s: FloatArray
    cv_m_s: FloatArray
    se_m_s: FloatArray
    fit: FloatArray
    rms_uv: FloatArray
    arv_uv: FloatArray
    mean_frequency_hz: FloatArray
    median_frequency_hz: FloatArray
    valid: BoolArray
    reason: tuple[str, ...]

    median_m_s: float
    median_interval_m_s: tuple[float, float]
    slope_m_s_per_s: float
    trends: Mapping[str, Trend]

    channels: tuple[int, ...]
    runs: tuple[Run, ...]
    axis: Axis | None
    innervation_zone_mm: float | None
    fibre_angle_deg: float | None
    fibre_angle_se_deg: float | None
    quality: SignalQuality
    cautions: tuple[str, ...]
    epoch_s: float
    band_hz: tuple[float, float]

    contractions: tuple[Contraction, ...]
    contraction: IntArray
    steady: BoolArray

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each epoch, as in the CSV file. Needs pandas."""
        return frame_of_arrays(self, EPOCH_COLUMNS)

    def _repr_html_(self) -> str:
        refusals = Counter(why for why in self.reason if why)
        facts = {
            "Median (m/s)": number(self.median_m_s),
            "Slope (m/s per s)": number(self.slope_m_s_per_s, 4, signed=True),
            "Valid epochs": f"{self.valid.sum()} of {len(self.valid)}",
            "Not valid": "; ".join(f"{why} ({count})" for why, count in refusals.most_common()),
        }
        rows = [
            (str(count), number(c.start_s, 1), number(c.stop_s, 1), number(c.median_m_s))
            for count, c in enumerate(self.contractions, 1)
        ]
        header = "Contraction", "Start (s)", "Stop (s)", "Median (m/s)"
        return html_view("Conduction velocity", facts, header, rows, self.cautions)

    def __repr__(self) -> str:
        epochs = f"{self.valid.sum()} of {len(self.valid)} epochs valid"
        if not self.valid.any():
            return f"VelocityTrack({epochs}: {Counter(self.reason).most_common(1)[0][0]})"
        values = f"{self.median_m_s:.2f} m/s, {self.slope_m_s_per_s:+.4f} m/s per s"
        return f"VelocityTrack({values}, {epochs})"
