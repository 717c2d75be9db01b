"""From settings to a recording."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from myoarray._model.arrays import Float32Array, FloatArray, read_only
from myoarray._model.checks import require_choice, require_integer, require_positive
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.recording import MONTAGES, Montage, Recording
from myoarray._simulation import pool
from myoarray._simulation.anatomy import Muscle, default_zone_mm
from myoarray._simulation.faults import Disturbances, chosen_faults
from myoarray._simulation.fibres import sampled, surface_potential
from myoarray._simulation.firing import Firing
from myoarray._simulation.montage import Differences, double_differences
from myoarray._simulation.protocol import LATENCY_S, Protocol, stimulus_pick_up
from myoarray._simulation.results import SimulatedUnit, Simulation
from myoarray._simulation.settings import numbers_within, require_within, unit_count
from myoarray._simulation.timing import Timing

_ANTI_ALIAS_SHARE = 0.4  # of the sampling rate: the amplifier's corner, a little below Nyquist's
_SLOWEST_M_S, _FASTEST_M_S = 0.5, 20.0  # well beyond the 2 to 7 m/s of muscle, to test refusals
_MOST_VALUES = 2**31  # 8 GiB of samples, which are held twice for a moment


def simulate(
    grid: Grid | None = None,
    *,
    fs_hz: float = 2048.0,
    duration_s: float = 5.0,
    montage: Montage = "monopolar",
    contraction_pct: ArrayLike = 30.0,
    efforts: int = 1,
    rest_s: float = 0.0,
    effort_cv_m_s: ArrayLike | None = None,
    stimulation_hz: float = 0.0,
    stimulus_uv: float = 3000.0,
    units: int | None = None,
    interval_cov: float = 0.15,
    doublet_share: float = 0.0,
    tremor_hz: float = 0.0,
    synchrony: float = 0.0,
    size_cov: float = 0.0,
    between_samples: bool = False,
    slide_mm: float = 0.0,
    slide_period_s: float = 4.0,
    cv_m_s: ArrayLike = 4.0,
    cv_sd_m_s: float = 0.3,
    fatigue_pct_per_s: float = 0.0,
    innervation_zone_mm: float | None = None,
    fibre_angle_deg: float = 0.0,
    fibre_length_mm: float | None = None,
    scatter_mm: float = 6.0,
    fibres: ArrayLike | None = None,
    depth_mm: ArrayLike | None = None,
    lateral_mm: ArrayLike | None = None,
    muscle_mm: float = 10.0,
    shallowest_mm: float = 0.0,
    fat_mm: float = 5.0,
    skin_mm: float = 1.0,
    gain_cov: float = 0.0,
    snr_db: float = 25.0,
    noise_uv: float | None = None,
    common_mode_uv: float = 0.0,
    mains_uv: float = 0.0,
    mains_hz: float = 50.0,
    bad_channels: int | Mapping[int, str] = 0,
    seed: int = 0,
) -> Simulation:
    """Simulate a contraction under an electrode grid; a circular grid lies in a sphincter.

    Parameters
    ----------
    grid : Grid, optional
        The electrodes; by default 13 x 5 at 8 mm.
    fs_hz, duration_s : float
        Sampling rate, and length of the recording.
    montage : {"monopolar", "single_differential"}
        With single differentials an open grid gives one row less.
    contraction_pct : float or list of float
        In % of the maximum. A list, such as ``[0, 30, 30, 0]``, is spread evenly over an effort
        and joined by ramps. 0 is rest.
    efforts : int
        How often the contraction is made. The efforts share the time that the rests leave.
    rest_s : float
        The rest before, between and after the efforts.
    effort_cv_m_s : list of float, optional
        The units' mean conduction velocity (CV) in each effort; all their velocities scale with it.
    stimulation_hz : float
        Each effort is a train of stimuli at this rate, and the units that its level recruits answer
        each one together, 4 ms later. 0 is a voluntary contraction.
    stimulus_uv : float
        The peak of the stimulus artefact on the nearest electrodes.
    units : int, optional
        How many motor units are active at the highest level; by default those of a pool of 100.
    interval_cov : float
        SD over mean of the intervals between a unit's discharges.
    doublet_share : float
        The share of discharges that a second one follows 4 to 12 ms later.
    tremor_hz : float
        All units fire in bursts at this rate; 0 is no tremor.
    synchrony : float
        The share of each unit's discharges that moves to an input common to all.
    size_cov : float
        SD over mean of the size of a unit's potential, from one discharge to the next.
    between_samples : bool
        Discharges keep their exact times; the truth holds the nearest samples.
    slide_mm, slide_period_s : float
        The muscle slides along its fibres, towards higher rows by
        ``slide_mm * sin(2 pi t / slide_period_s)``. The truth describes it at rest.
    cv_m_s : float or list of float
        The units' mean CV, or one CV for each unit.
    cv_sd_m_s : float
        The SD of the units' CVs about that mean.
    fatigue_pct_per_s : float
        The fall of every CV, in % of its first value.
    innervation_zone_mm : float, optional
        From row 0. By default a quarter of the way along the grid, or 15 mm before a grid that is
        shorter than 60 mm.
    fibre_angle_deg : float
        Between the columns and the fibres; positive where the fibres lean towards higher columns as
        the row grows.
    fibre_length_mm : float, optional
        From tendon to tendon, with the zone in the middle. By default the tendons lie 30 mm or more
        beyond the grid.
    scatter_mm : float
        The spread of end plates and of fibre ends, within and between units.
    fibres, depth_mm, lateral_mm : float or list of float, optional
        One value, or one for each unit: its number of fibres, the depth of its centre in the
        muscle, and its distance to the side of the grid's middle.
    muscle_mm : float
        Thickness of the layer that holds the units.
    shallowest_mm : float
        Drawn units keep this far below the muscle's surface. For a bare half-space, set
        ``fat_mm=0, skin_mm=0, shallowest_mm=2``.
    fat_mm, skin_mm : float
        Thicknesses of the cover. A sphincter has no fat; its skin is mucosa.
    gain_cov : float
        The SD of the logarithm of the electrodes' gains, about SD over mean.
    snr_db : float
        Mean EMG power over that of white noise, in the recorded montage; may be ``inf``.
    noise_uv : float, optional
        The RMS of the noise, instead of ``snr_db``. At rest it defaults to 5.
    common_mode_uv : float
        The RMS of distant EMG, which is the same on every electrode.
    mains_uv, mains_hz : float
        The RMS and the frequency of mains, which each electrode picks up differently.
    bad_channels : int or mapping of int to str
        How many to draw, or the fault of each: ``{3: "flat"}``. Faults are flat, noisy, mains,
        clipped and spikes.
    seed : int
        Random seed. The muscle, the discharges and each disturbance draw from it separately, so
        that changing the noise, say, leaves the rest as it was.

    Returns
    -------
    Simulation
        The ``recording``, in microvolts, and the truth: its units, their CV over time, the
        innervation zone and the bad channels.

    Raises
    ------
    InputError
        If a setting is out of range or at odds with another, such as a unit outside the muscle.

    Examples
    --------
    >>> sim = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=2, units=10, cv_m_s=4.5)
    >>> sim
    Simulation(10 units, Recording(8 monopolar channels, 2 s at 2048 Hz, Grid(linear, 8 x 1, 5 mm)))
    >>> round(float(np.mean([unit.cv_m_s for unit in sim.units])), 2)
    4.5
    """
    grid = Grid.rectangular(13, 5, ied_mm=8) if grid is None else grid
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, such as Grid.linear(8, ied_mm=5); got {grid!r}.")
    require_choice("montage", montage, MONTAGES)
    require_positive(duration_s=duration_s)
    require_within(100, 100_000, fs_hz=fs_hz)
    samples = _sample_count(duration_s, fs_hz, grid)
    require_integer(seed=seed, at_least=0)
    require_within(0, 0.5, interval_cov=interval_cov, gain_cov=gain_cov)
    require_within(0, 5, cv_sd_m_s=cv_sd_m_s)
    require_within(-50 / duration_s, 75 / duration_s, fatigue_pct_per_s=fatigue_pct_per_s)
    if units is not None:
        require_integer(units=units, at_least=0)
        require_within(0, 10_000, units=units)
    levels = np.atleast_1d(numbers_within(0, 100, "contraction_pct", contraction_pct))
    speeds = numbers_within(_SLOWEST_M_S, _FASTEST_M_S, "cv_m_s", cv_m_s)
    sizes = None if fibres is None else numbers_within(1, 5000, "fibres", fibres).round()
    depths = None if depth_mm is None else numbers_within(0, 100, "depth_mm", depth_mm)
    sides = None if lateral_mm is None else numbers_within(-200, 200, "lateral_mm", lateral_mm)
    units = unit_count(units, cv_m_s=speeds, fibres=sizes, depth_mm=depths, lateral_mm=sides)
    if units and not levels.any():
        raise InputError(f"contraction_pct is 0, at which none of the {units} units can be active.")

    # New generators go at the end, so that a seed keeps its signals from release to release.
    root = np.random.default_rng(seed)
    placing, speeding, driving, discharging, *disturbing = root.spawn(7)
    disordering, sizing, amplifying, stimulating = root.spawn(4)
    protocol = Protocol(samples / fs_hz, efforts, rest_s, stimulation_hz, stimulus_uv)
    timing = Timing(tremor_hz, synchrony, doublet_share)
    firing = Firing(fs_hz, fatigue_pct_per_s, size_cov, between_samples, slide_mm, slide_period_s)
    zone_mm = default_zone_mm(grid) if innervation_zone_mm is None else innervation_zone_mm
    layers_mm = muscle_mm, fat_mm, skin_mm, shallowest_mm
    muscle = Muscle(grid, zone_mm, fibre_length_mm, fibre_angle_deg, scatter_mm, *layers_mm)
    differences = Differences(grid) if montage == "single_differential" else None
    recorded = grid if differences is None else differences.grid
    bad = chosen_faults(disturbing[-1], bad_channels, recorded.channels)
    disturbances = Disturbances(fs_hz, snr_db, noise_uv, common_mode_uv, mains_uv, mains_hz, bad)

    thresholds = pool.thresholds_pct(levels.max(), units)
    if speeds.ndim == 0:
        speeds = pool.velocities_m_s(speeding, len(thresholds), float(speeds), cv_sd_m_s)
        if (speeds < _SLOWEST_M_S).any():
            raise InputError(f"cv_sd_m_s is so wide that units fall below {_SLOWEST_M_S} m/s.")
    sizes = pool.fibre_counts(thresholds) if sizes is None else np.resize(sizes, len(thresholds))
    bundles = muscle.bundles(placing, sizes, depths, sides)
    conductor = muscle.conductor(firing.slides_mm)
    time_s, drive = pool.common_drive(driving, levels, protocol)
    scales = _effort_scales(effort_cv_m_s, efforts, speeds)
    to_double = double_differences(grid)
    gains = amplifying.lognormal(0, gain_cov, grid.channels).astype(np.float32)
    rates_hz = [pool.rates_hz(drive, threshold) for threshold in thresholds]
    trains_s = [pool.discharges_s(discharging, time_s, rate, interval_cov) for rate in rates_hz]
    trains_s = timing.disturbed(disordering, trains_s, samples / fs_hz)
    stimuli_s = protocol.stimuli_s(levels)
    if stimulation_hz:
        strengths, drive = (protocol.target_pct(levels, at_s) for at_s in (stimuli_s, time_s))
        rates_hz = [stimulation_hz * (drive >= threshold) for threshold in thresholds]
        trains_s = [stimuli_s[strengths >= threshold] + LATENCY_S for threshold in thresholds]
    rest = len(firing.slides_mm) // 2

    frames = np.zeros((samples, recorded.channels), np.float32)
    power = np.empty((len(bundles), len(time_s)))
    trains, muaps = [], []
    for i, bundle in enumerate(bundles):
        mm_per_sample = 1000 * speeds[i] / fs_hz
        potentials = surface_potential(
            conductor, bundle, _ANTI_ALIAS_SHARE / mm_per_sample / scales.max()
        )
        potentials = potentials.reshape(len(potentials), -1, grid.channels)
        power[i] = rates_hz[i] * _energy(sampled(potentials[:, rest], mm_per_sample), to_double)
        potentials = gains * potentials if differences is None else differences(gains * potentials)
        effort = protocol.effort_at(trains_s[i])
        by_effort = [(trains_s[i][effort == k], mm_per_sample * scales[k]) for k in range(efforts)]
        parts = [firing.add_train(sizing, frames, potentials, *each) for each in by_effort]
        trains.append(np.concatenate(parts))
        muaps.append(np.ascontiguousarray(sampled(potentials[:, rest], mm_per_sample).T))
    emg = np.ascontiguousarray(frames.T)
    del frames
    noise_uv = disturbances.add_to(emg, differences, gains, disturbing)
    if stimulation_hz:
        shares = gains * stimulus_pick_up(stimulating, grid)
        artefacts = protocol.artefacts(stimuli_s, samples, fs_hz)
        for index, share in enumerate(shares if differences is None else differences(shares)):
            emg[index] += share * artefacts * (bad.get(index) != "flat")

    force = np.interp(np.arange(samples) / fs_hz, time_s, drive)
    with np.errstate(invalid="ignore"):
        true_cv = speeds @ power / power.sum(axis=0) * (1 - fatigue_pct_per_s / 100 * time_s)
        true_cv *= scales[protocol.effort_at(time_s)]
        power_shares = power.sum(axis=1) / power.sum()
    return Simulation(
        recording=Recording(emg, fs_hz=fs_hz, grid=recorded, montage=montage, aux={"force": force}),
        units=tuple(
            SimulatedUnit(
                discharges=read_only(trains[i]),
                muap_uv=read_only(muaps[i]),
                cv_m_s=float(speeds[i]),
                power_share=float(power_shares[i]),
                fibres=bundle.fibres,
                depth_mm=float(bundle.territory.depth_mm),
                lateral_mm=float(bundle.territory.lateral_mm),
                innervation_zone_mm=float(zone_mm + bundle.territory.end_plate_mm),
                threshold_pct=float(thresholds[i]),
            )
            for i, bundle in enumerate(bundles)
        ),
        time_s=read_only(time_s),
        cv_m_s=read_only(true_cv),
        innervation_zone_mm=float(zone_mm),
        bad_channels=bad,
        noise_uv=noise_uv,
        efforts_s=tuple((start_s, stop_s) for start_s, stop_s in protocol.spans_s.tolist()),
        stimuli_s=read_only(stimuli_s),
    )


def _effort_scales(effort_cv_m_s: ArrayLike | None, efforts: int, speeds: FloatArray) -> FloatArray:
    """The factor on every unit's velocity in each effort."""
    if effort_cv_m_s is None:
        return np.ones(efforts)
    means = numbers_within(_SLOWEST_M_S, _FASTEST_M_S, "effort_cv_m_s", effort_cv_m_s).ravel()
    if len(means) != efforts:
        raise InputError(f"effort_cv_m_s has {len(means)} values, but efforts is {efforts}.")
    return means / speeds.mean() if len(speeds) else np.ones(efforts)


def _sample_count(duration_s: float, fs_hz: float, grid: Grid) -> int:
    if not 1 <= duration_s * fs_hz <= _MOST_VALUES / grid.channels:
        raise InputError(
            f"duration_s must be from {1 / fs_hz:.2g} to {_MOST_VALUES / grid.channels / fs_hz:.0f}"
            f" for {grid.channels} channels at {fs_hz:g} Hz, got {duration_s:g}."
        )
    return round(duration_s * fs_hz)


def _energy(waveform: Float32Array, steps: list[Differences]) -> float:
    for step in steps:
        waveform = step(waveform)
    return float(np.square(waveform, dtype=np.float64).sum())
