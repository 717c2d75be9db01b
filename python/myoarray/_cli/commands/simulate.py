"""``myoarray simulate``"""

import inspect
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from myoarray._cli import terminal
from myoarray._cli.declaring import Option, Output
from myoarray._cli.terminal import JsonFlag, OverwriteFlag
from myoarray._io.layouts import grid_from_text
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._output.files import check_writable
from myoarray._simulation import Simulation, simulate

_DEFAULT = {name: p.default for name, p in inspect.signature(simulate).parameters.items()}
_Maybe = float | None
_Recording = partial(Option, section="The recording")
_Effort = partial(Option, section="The effort")
_Units = partial(Option, section="Motor units")
_Anatomy = partial(Option, section="Anatomy")
_Noise = partial(Option, section="Noise and faults")


def command(
    output: Annotated[Path, Output("--output", "-o", help="The .npz file to write.")],
    grid: Annotated[
        str | None,
        _Recording(
            help="A vendor code, ROWSxCOLUMNS or circular:DIAMETER_MM.  [default: 13x5, 8 mm]"
        ),
    ] = None,
    ied_mm: Annotated[
        _Maybe, _Recording(help="Electrode spacing; without --grid, of a line.")
    ] = None,
    electrodes: Annotated[
        int | None, _Recording(help="Electrodes in a line or a ring.  [default: 16]")
    ] = None,
    fs_hz: Annotated[float, _Recording(help="Sampling rate.")] = _DEFAULT["fs_hz"],
    duration_s: Annotated[float, _Recording(help="Length of the recording.")] = _DEFAULT[
        "duration_s"
    ],
    montage: Annotated[str, _Recording(help="monopolar or single_differential.")] = _DEFAULT[
        "montage"
    ],
    contraction_pct: Annotated[
        str, _Effort(metavar="LEVELS", help="% of maximum; 0,30,30,0 makes a trapezoid.")
    ] = f"{_DEFAULT['contraction_pct']:g}",
    efforts: Annotated[int, _Effort(help="How often the contraction is made.")] = 1,
    rest_s: Annotated[float, _Effort(help="Rest before, between and after the efforts.")] = 0.0,
    effort_cv_m_s: Annotated[
        str | None, _Effort(metavar="VELOCITIES", help="Mean velocity in each effort: 4,3.4.")
    ] = None,
    stimulation_hz: Annotated[float, _Effort(help="Make each effort a train of stimuli.")] = 0.0,
    stimulus_uv: Annotated[float, _Effort(help="Peak of a stimulus's artefact.")] = _DEFAULT[
        "stimulus_uv"
    ],
    units: Annotated[int | None, _Units(help="Active units.  [default: by level]")] = None,
    doublet_share: Annotated[float, _Units(help="Share of discharges that come twice.")] = 0.0,
    tremor_hz: Annotated[float, _Units(help="Rate of the bursts of a tremor.")] = 0.0,
    synchrony: Annotated[float, _Units(help="Share of discharges at common inputs.")] = 0.0,
    size_cov: Annotated[float, _Units(help="SD over mean of a discharge's size.")] = 0.0,
    between_samples: Annotated[
        bool, _Units("--between-samples", help="Discharges keep their exact times.")
    ] = False,
    slide_mm: Annotated[float, _Anatomy(help="The muscle slides this far either way.")] = 0.0,
    slide_period_s: Annotated[float, _Anatomy(help="Length of one cycle of sliding.")] = _DEFAULT[
        "slide_period_s"
    ],
    cv_m_s: Annotated[
        str, _Units(metavar="VELOCITIES", help="Mean velocity, or one for each unit: 3.5,4,5.")
    ] = f"{_DEFAULT['cv_m_s']:g}",
    cv_sd_m_s: Annotated[float, _Units(help="SD of velocity between units.")] = _DEFAULT[
        "cv_sd_m_s"
    ],
    fatigue_pct_per_s: Annotated[float, _Units(help="Fall of every velocity, in % per s.")] = 0.0,
    innervation_zone_mm: Annotated[
        _Maybe, _Anatomy(help="The zone's distance from the first row.")
    ] = None,
    fibre_angle_deg: Annotated[float, _Anatomy(help="Angle between columns and fibres.")] = 0.0,
    fibre_length_mm: Annotated[_Maybe, _Anatomy(help="Length from tendon to tendon.")] = None,
    fat_mm: Annotated[float, _Anatomy(help="Thickness of the fat.")] = _DEFAULT["fat_mm"],
    gain_cov: Annotated[float, _Noise(help="SD over mean of the electrodes' gains.")] = 0.0,
    snr_db: Annotated[float, _Noise(help="EMG over white noise.")] = _DEFAULT["snr_db"],
    common_mode_uv: Annotated[float, _Noise(help="RMS of distant EMG.")] = 0.0,
    mains_uv: Annotated[float, _Noise(help="RMS of mains.")] = 0.0,
    mains_hz: Annotated[float, _Noise(help="Frequency of the mains.")] = _DEFAULT["mains_hz"],
    bad_channels: Annotated[
        int, _Noise(metavar="COUNT", help="How many channels get a fault.")
    ] = 0,
    seed: Annotated[int, _Recording(help="The same seed gives the same signals.")] = 0,
    json: JsonFlag = False,
    overwrite: OverwriteFlag = False,
) -> None:
    """Simulate a recording, and save it with its truth.

    Examples:
        myoarray simulate -o trial.npz
        myoarray simulate -o tiring.npz --ied-mm 5 --duration-s 30 --fatigue-pct-per-s 0.8
    """
    settings: dict[str, Any] = {k: v for k, v in locals().items() if k in _DEFAULT}
    if output.suffix.lower() != ".npz":
        raise InputError(f"The output must end in .npz, got {output}. `convert` makes other kinds.")
    check_writable(output, overwrite=overwrite)
    settings |= {
        "grid": _grid(grid, electrodes, ied_mm),
        "montage": montage.lower().replace("-", "_"),
        "contraction_pct": _numbers("--contraction-pct", contraction_pct),
        "cv_m_s": _numbers("--cv-m-s", cv_m_s),
        "effort_cv_m_s": _numbers("--effort-cv-m-s", effort_cv_m_s) if effort_cv_m_s else None,
    }
    simulation = simulate(**settings)
    simulation.save(output, overwrite=overwrite)
    (_print_json if json else _print_facts)(simulation)
    terminal.note(f"Wrote {output}")


def _grid(text: str | None, electrodes: int | None, ied_mm: float | None) -> Grid | None:
    count = 16 if electrodes is None else electrodes
    if text is None:
        if ied_mm is None and electrodes is not None:
            raise InputError("--electrodes needs --ied-mm for a line, or --grid circular:DIAMETER.")
        return None if ied_mm is None else Grid.linear(count, ied_mm=ied_mm)
    grid = grid_from_text(text, count, ied_mm)
    if ied_mm not in (None, grid.ied_mm) or electrodes not in (None, grid.channels):
        raise InputError(f"--grid {text} is {grid}: leave out --ied-mm and --electrodes.")
    return grid


def _numbers(flag: str, text: str) -> float | list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError as error:
        raise InputError(f"{flag} takes numbers joined by commas, got {text!r}.") from error
    return values if len(values) > 1 else values[0]


def _print_json(simulation: Simulation) -> None:
    recording = simulation.recording
    terminal.print_json(
        {
            "channels": recording.channels,
            "samples": recording.samples,
            "fs_hz": recording.fs_hz,
            "innervation_zone_mm": simulation.innervation_zone_mm,
            "noise_uv": simulation.noise_uv,
            "bad_channels": {c + 1: fault for c, fault in simulation.bad_channels.items()},
            "efforts_s": simulation.efforts_s,
            "stimuli_s": simulation.stimuli_s,
            "time_s": simulation.time_s,
            "cv_m_s": simulation.cv_m_s,
            "units": [
                {name: value for name, value in vars(unit).items() if name != "muap_uv"}
                for unit in simulation.units
            ],
        }
    )


def _print_facts(simulation: Simulation) -> None:
    recording = simulation.recording
    cv = simulation.cv_m_s[np.isfinite(simulation.cv_m_s)]
    bad = [f"{channel + 1} ({fault})" for channel, fault in simulation.bad_channels.items()]
    terminal.print_facts(
        {
            "Channels": f"{recording.channels} {recording.montage}, {recording.grid}",
            "Duration": f"{recording.duration_s:g} s at {recording.fs_hz:g} Hz",
            "Motor units": str(len(simulation.units)),
            "True CV": f"{cv[0]:.2f} m/s at first, {cv[-1]:.2f} at last" if cv.size else "-",
            "Innervation zone": f"{simulation.innervation_zone_mm:g} mm from the first row",
            "Noise": f"{simulation.noise_uv:.1f} uV",
            "Bad channels": ", ".join(bad) or "none",
        }
    )
