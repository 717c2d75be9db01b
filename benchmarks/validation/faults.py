"""Faults put into real holds, false alarms on sound simulations, and real faults."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

import myoarray as ma
from harness import data_path
from manual import write, write_table
from myoarray._model.arrays import Float32Array
from myoarray._prepare.prepared import Prepared
from validation._holds import SECOND_ARRAY, biceps, forearm, vastus_lateralis

TRIALS = 6
SOUND_SIMULATIONS = 100
FS = 2048


def _faults(rng: np.random.Generator, x: Float32Array) -> Iterator[tuple[str, Callable[[], None]]]:
    """Each spoils ``x`` in place, at a random place."""
    channels, samples = x.shape
    one, at = int(rng.integers(channels)), int(rng.integers(FS, samples - 3 * FS))
    rms_uv, half = float(x.std()), slice(channels // 2, None)

    def put(
        rows: int | slice, length: int, value: ArrayLike, keep: float = 0
    ) -> Callable[[], None]:
        def spoil() -> None:
            x[rows, at : at + length] = keep * x[rows, at : at + length] + np.asarray(value)

        return spoil

    def scale() -> None:
        x[one] *= rng.choice([0.7, 1.4])

    def noise(*shape: int) -> ArrayLike:
        return rng.normal(0, 3 * rms_uv, shape)

    swing = np.hanning(FS // 4) * np.sin(2 * np.pi * 15 * np.arange(FS // 4) / FS)
    everyone = slice(None)
    yield "3 samples missing on one channel", put(one, 3, np.nan)
    yield "Zeros on all channels for 0.2 s", put(everyone, FS // 5, 0)
    yield "A pop of 20 times the RMS", put(one, 200, 20 * rms_uv * np.exp(-np.arange(200) / 20), 1)
    movement = rms_uv * rng.normal(30, 10, (channels, 1)) * swing
    yield "Movement on all channels, 0.25 s", put(everyone, len(swing), movement, 1)
    yield "Noise on one channel for 2 s", put(one, 2 * FS, noise(2 * FS), 1)
    yield "Half the channels loose for 2 s", put(half, 2 * FS, noise(channels // 2, 2 * FS))
    yield "One gain of 0.7 or 1.4", scale


def spoilt_holds() -> None:
    outcomes: dict[str, list[tuple[bool, int, int, float]]] = {}
    for rec in (vastus_lateralis().crop(10, 20), biceps().crop(5, 15)):
        sound = ma.conduction_velocity(rec)
        for seed in range(TRIALS):
            x = np.empty_like(rec.emg_uv)
            for name, spoil in _faults(np.random.default_rng(seed), _reset(x, rec)):
                spoil()
                track = ma.conduction_velocity(ma.Recording(x, fs_hz=FS, grid=rec.grid))
                quality = track.quality
                outcomes.setdefault(name, []).append(
                    (
                        bool(quality.losses or quality.gains or quality.bridged_samples),
                        len(quality.bad_channels),
                        int(sound.valid.sum() - track.valid.sum()),
                        abs(track.median_m_s / sound.median_m_s - 1),
                    )
                )
                _reset(x, rec)
    table = []
    for name, rows in outcomes.items():
        found, dropped, lost, change = np.array(rows).T
        counts = f"{found.sum():.0f} of {len(rows)}", int(dropped.sum()), int(lost.max())
        table.append([name, *counts, f"{100 * change.max():.1f} %"])
    header = ["Fault", "Reported", "Channels dropped", "Most epochs lost, of 20"]
    write_table("faults.injected", [*header, "Largest change of CV"], table)


def _reset(x: Float32Array, rec: ma.Recording) -> Float32Array:
    x[:] = rec.emg_uv
    return x


def false_alarms() -> None:
    """Thin tissue, few units and brief bursts look most like faults."""
    alarms = dict.fromkeys(("A bad channel", "A loss", "A gain", "Mains", "Stimuli"), 0)
    for seed in range(1000, 1000 + SOUND_SIMULATIONS):
        rng = np.random.default_rng(seed)
        rows, columns = [(8, 1), (16, 1), (13, 5), (8, 4), (5, 1)][seed % 5]
        ied_mm = float(rng.choice([4, 5, 8, 10]))
        is_bare = rng.random() < 0.5
        sim = ma.simulate(
            ma.Grid.rectangular(rows, columns, ied_mm=ied_mm),
            duration_s=6,
            fs_hz=float(rng.choice([1000, 2048, 2048])),
            montage="monopolar" if rng.random() < 0.75 else "single_differential",
            units=int(rng.choice([3, 12, 25])),
            contraction_pct=[[30], [0, 30, 30, 0], [0] * 9 + [40] + [0] * 9][rng.integers(3)],
            innervation_zone_mm=rng.uniform(-15, rows * ied_mm),
            fibre_angle_deg=rng.uniform(-40, 40) * (columns > 1),
            snr_db=rng.uniform(10, 40),
            common_mode_uv=float(rng.choice([0, 30])),
            fat_mm=0 if is_bare else 5,
            skin_mm=0 if is_bare else 1,
            shallowest_mm=2,
            seed=seed,
        )
        prepared = Prepared(sim.recording)
        quality = prepared.quality
        found = quality.bad_channels, quality.losses, quality.gains, quality.mains_hz
        for name, alarm in zip(alarms, (*found, len(prepared.stimuli)), strict=True):
            alarms[name] += bool(alarm)
    write_table(
        "faults.false-alarms", ["Simulations", *alarms], [[SOUND_SIMULATIONS, *alarms.values()]]
    )


def real_faults() -> None:
    def hold(name: str, channels: list[int]) -> ma.VelocityTrack:
        path = data_path(f"recordings/two_arrays/{name}.otb+")
        return ma.conduction_velocity(ma.read(path, channels=channels, ied_mm=5))

    struck = hold("artefact", list(range(8)))
    dropped, valid = len(struck.quality.bad_channels), struck.valid
    write(
        "faults.saturated",
        f"{dropped} channels dropped; {valid.sum()} of {len(valid)} epochs valid",
    )
    weak = hold("weak_channel", SECOND_ARRAY).quality
    gains = (
        f"Gain {g:.2f}; {weak.bad_channels.get(c, 'corrected')}" for c, g in weak.gains.items()
    )
    write("faults.weak", "; ".join(gains) or "Nothing")
    write("faults.mains", f"{Prepared(forearm()).quality.mains_hz:g} Hz")
    whole = ma.read(data_path("recordings/vastus_lateralis.mat"))
    emg_alone = ma.Recording(whole.emg_uv, fs_hz=whole.fs_hz, grid=whole.grid)
    for name, rec in (("force", whole), ("emg", emg_alone)):
        (effort,) = Prepared(rec).contractions
        assert effort.steady_s
        write(f"faults.steady-by-{name}", "{:.1f} to {:.1f} s".format(*effort.steady_s))


def main() -> None:
    real_faults()
    spoilt_holds()
    false_alarms()
