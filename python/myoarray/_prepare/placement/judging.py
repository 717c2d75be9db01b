"""What a choice of channels is worth in one trial: refused, or a velocity with its interval."""

from dataclasses import replace

import numpy as np

from myoarray._prepare.placement import bias
from myoarray._prepare.placement.evidence import Evidence, evidence_of, velocities_along_m_s
from myoarray._prepare.placement.result import Choice, Placement, Scale
from myoarray._prepare.placement.spectra import Spectra
from myoarray._prepare.placement.stretches import Stretch, step_along_mm

PLAUSIBLE_M_S = (1.8, 8.0)  # from a tired, cold muscle to beyond the fastest fibres
NO_PROPAGATION = "no channels show propagation"
TOO_FEW = "too few channels clear of the innervation zone and the tendons"
_ACROSS = "the fibres run across the grid, which has too few electrodes along them"

_LEAST_CORRELATION = 0.3  # real holds reach 0.6, and narrow potentials at 45 degrees 0.35
_LEAST_SIGNIFICANCE = 5.0  # SDs; the best of all geometries that noise offers stays under 4
_CLEAR_CORRELATION = 0.7  # no quiet muscle reaches it
# Of the log velocity. A value that may be this much too high says less than physiology does. One
# that may be too low is still a lower bound.
_MOST_TOO_HIGH = 0.3
_LONE_LINK = 1.3  # the weight of links under which none can be checked against another
_MOST_LONE_DISPERSION = 0.15  # with more, such a link's delay depends on the band that is asked
_WIDE_INTERVAL = 0.1  # each way; more than the difference between most conditions that are compared
_DISPERSING_DEG = 15.0  # from here on, the dispersion of the runs is mostly their angle's
_NOTABLE = 0.05  # of the log velocity: as large as most effects that are studied
_OBLIQUE_DEG = 30.0  # from here on, errors over 3 % are no longer rare


def judge(choice: Choice, spectra: Spectra) -> Placement:
    stretches = _within(choice.stretches, spectra)
    evidence = evidence_of(stretches, spectra, choice)
    if evidence is None:
        return Placement(reason=TOO_FEW if choice.lines or choice.is_named else _ACROSS)
    if evidence.correlation < _LEAST_CORRELATION or evidence.significance < _LEAST_SIGNIFICANCE:
        return Placement(reason=NO_PROPAGATION)
    scale = _scale(stretches, choice, spectra, evidence)
    if not PLAUSIBLE_M_S[0] <= scale.velocity_m_s <= PLAUSIBLE_M_S[1]:
        # Clear propagation at an impossible speed points to a wrong setting, not to a quiet muscle.
        is_clear = evidence.correlation > _CLEAR_CORRELATION and evidence.links > 2
        wrong = (
            "propagation at an implausible speed: check the spacing, the rate and the array's angle"
        )
        return Placement(reason=wrong if is_clear else NO_PROPAGATION)
    is_lone = evidence.links < _LONE_LINK and abs(evidence.dispersion) > _MOST_LONE_DISPERSION
    if is_lone or scale.log_interval[0] < -_MOST_TOO_HIGH:
        return Placement(reason=TOO_FEW)
    return replace(
        _described(choice),
        runs=tuple(stretch.as_run() for stretch in stretches),
        cautions=(*choice.cautions, *_cautions(choice, scale, evidence)),
        _scale=scale,
    )


def compared(given: Placement, own: Placement) -> Placement:
    """Named or shared channels, beside those that the trial itself would choose.

    A value outside the interval of that choice has a bias, as when the electrodes were moved.
    Unless that is small and its own interval admits it, it gets a caution, and that interval
    takes in the other value.
    """
    if not given.runs or not own.runs or own._choice is None:
        return given
    if not set(given.channels) <= {c for line in own._choice.lines for c in line.channels}:
        return given  # another array
    scale = given._scale
    apart = float(np.log(own._scale.velocity_m_s / scale.velocity_m_s))
    (below, above), (own_below, own_above) = scale.log_interval, own._scale.log_interval
    is_admitted = below <= apart <= above and abs(apart) < _NOTABLE
    if is_admitted or own_below <= -apart <= own_above:
        return given
    caution = (
        f"The channels that this recording would choose by itself give a velocity "
        f"{100 * abs(np.expm1(apart)):.0f} % {'higher' if apart > 0 else 'lower'} than the given "
        "ones. Those may lie badly, or the electrodes may have moved."
    )
    interval = min(below, apart + own_below), max(above, apart + own_above)
    return replace(
        given, cautions=(*given.cautions, caution), _scale=replace(scale, log_interval=interval)
    )


def _described(choice: Choice) -> Placement:
    """The geometry as users see it."""
    fibres, electrodes, grid = choice.fibres, choice.electrodes, choice.grid
    along_rows = bool(abs(fibres.unit[1]) > abs(fibres.unit[0]))
    axis = int(along_rows)
    # Where the zone crosses the grid's middle line.
    middle_mm = (np.array([grid.rows, grid.columns]) - 1) * grid.ied_mm / 2
    points = np.array([middle_mm, middle_mm + np.eye(2)[axis]])
    here, further = fibres.coordinates(electrodes, points)[2]
    zone_mm = middle_mm[axis] - here / (1 if grid.closed else further - here)
    if grid.closed:
        zone_mm %= grid.rows * grid.ied_mm
    reach = electrodes.positions_mm[:, axis]
    is_under = grid.closed or reach.min() < zone_mm < reach.max()
    angle_deg = (np.degrees(fibres.angle_rad) + 90) % 180 - 90
    return Placement(
        axis="row" if along_rows else "column",
        innervation_zone_mm=round(float(zone_mm), 2) if is_under else None,
        fibre_angle_deg=float(angle_deg) if electrodes.has_angle else None,
        fibre_angle_se_deg=float(np.degrees(choice.angle_se_rad)) if electrodes.has_angle else None,
        _choice=choice,
    )


def _within(stretches: tuple[Stretch, ...], spectra: Spectra) -> list[Stretch]:
    """Without the channels that this trial has lost."""
    narrowed = (replace(s, line=s.line.within(spectra.channels)) for s in stretches)
    left = (stretch.only(stretch.line.present[stretch.at]) for stretch in narrowed)
    return [stretch for stretch in left if len(stretch.places) >= 2]


def _scale(stretches: list[Stretch], choice: Choice, spectra: Spectra, evidence: Evidence) -> Scale:
    step = stretches[0].line.step
    projected_mm = abs(step_along_mm(step, choice.fibres, choice.electrodes))
    step_mm = np.hypot(*step) * choice.electrodes.ied_mm
    side_by_side = _within(choice.side_by_side, spectra)
    # The velocity of the whole grid, and the delay that runs like these show at that velocity.
    reference = evidence if side_by_side else None
    if choice.is_named and side_by_side:  # it is corrected for the angle, but keeps its own value
        is_parallel = np.abs(step).tolist() == list(side_by_side[0].line.step)
        reference = evidence_of(side_by_side, spectra, choice) if is_parallel else None
    along_m_s = velocities_along_m_s(side_by_side, spectra, choice)
    if reference is None or along_m_s is None:
        interval = bias.on_line(evidence, 1e-3 * projected_mm / evidence.delay_s)
        return Scale(evidence.delay_s, projected_mm, projected_mm, interval)
    if not all(m_s > 0 for m_s in along_m_s):
        return Scale()
    # High frequencies read a little high, since a grid aliases them across the fibres. Low ones
    # are exact away from the end plates, and near those can be wrong by a quarter.
    gap = float(np.log(along_m_s[1] / along_m_s[0]))
    allowed = 0 if choice.is_named else np.clip(gap, -bias.MOST_ALIASING, bias.MOST_ALIASING)
    spacing_mm = float(1e3 * along_m_s[0] * np.exp(allowed) * reference.delay_s)
    off_deg = float(np.degrees(np.arccos(min(1, projected_mm / step_mm))))
    is_diagonal = all(step) and not choice.is_named  # the velocity then rests on other lines
    basis = (evidence_of(side_by_side, spectra, choice) if is_diagonal else None) or evidence
    return Scale(
        evidence.delay_s,
        spacing_mm,
        spacing_mm * np.exp(evidence.dispersion / 2 * min(1, off_deg / _DISPERSING_DEG)),
        bias.on_grid(basis, gap, float(np.abs(choice.fibres.unit).min()), choice.angle_se_rad),
        is_along_fibres=True,
        off_fibres_deg=off_deg,
        middles=spectra.middles,
    )


def _cautions(choice: Choice, scale: Scale, evidence: Evidence) -> list[str]:
    cautions = []
    below, above = np.expm1(scale.log_interval)
    if np.ptp(scale.log_interval) > 2 * _WIDE_INTERVAL:
        span_mm = evidence.span * scale.spacing_mm
        cautions.append(
            f"The potentials change shape over the {span_mm:.0f} mm that the channels follow, as "
            "near the end plates or a tendon, or at an angle to the fibres. The true velocity may "
            f"be {-100 * below:.0f} % lower or {100 * above:.0f} % higher; its change over time "
            "is less affected."
        )
    off_deg = np.degrees(np.arccos(np.abs(choice.fibres.unit).max()))
    if off_deg >= _OBLIQUE_DEG and scale.is_along_fibres:
        cautions.append(
            f"The fibres cross the grid at {off_deg:.0f} degrees. The velocity is that along the "
            "fibres, but is noisier than on an aligned grid, and follows changes of the spectrum."
        )
    return cautions
