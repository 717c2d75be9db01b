"""Signals whose velocity is exact: delayed copies, made in the frequency domain."""

import numpy as np

import myoarray as ma


def travelling(
    rows=13,
    columns=1,
    *,
    cv=4.0,
    ied_mm=5.0,
    fs_hz=2048,
    zone=-2.0,
    seconds=4.0,
    snr_db=25.0,
    seed=0,
    centre_hz=90.0,
):
    """(rows, columns, samples) of 100 uV RMS: random waves that leave row ``zone`` both ways."""
    rng = np.random.default_rng(seed)
    samples = round(seconds * fs_hz)
    hz = np.fft.rfftfreq(samples, 1 / fs_hz)
    shape = hz / centre_hz / (1 + (hz / (1.3 * centre_hz)) ** 2) ** 2 * np.exp(-((hz / 450) ** 4))
    sources = np.fft.rfft(rng.standard_normal((columns + 2, samples))) * shape
    sources = sources[:-2] + 2 * sources[1:-1] + sources[2:]
    delay_s = np.abs(np.arange(rows) - zone) * 1e-3 * ied_mm / cv
    x = np.fft.irfft(sources * np.exp(-2j * np.pi * hz * delay_s[:, None, None]), samples)
    return 100 * (x / x.std() + 10 ** (-snr_db / 20) * rng.standard_normal(x.shape))


def on_grid(x, *, ied_mm=5.0, fs_hz=2048, **options):
    rows, columns, samples = x.shape
    grid = ma.Grid.rectangular(rows, columns, ied_mm=ied_mm)
    return ma.Recording(x.reshape(-1, samples), fs_hz=fs_hz, grid=grid, **options)


def random_case(seed):
    """A recording with random settings and faults, its velocity, and its zone in rows."""
    rng = np.random.default_rng([1, seed])
    rows, columns = [(13, 5), (8, 8), (16, 1), (12, 1), (13, 1)][rng.integers(5)]
    settings = {"ied_mm": rng.choice([4, 5, 8, 10]), "fs_hz": rng.choice([1000, 2048, 4000, 10000])}
    cv, zone = rng.uniform(2.5, 6.5), rng.uniform(-3, rows + 2)
    x = travelling(
        rows,
        columns,
        cv=cv,
        zone=zone,
        snr_db=rng.uniform(20, 35),
        seed=seed,
        centre_hz=rng.uniform(60, 130),
        **settings,
    )
    time_s = np.arange(x.shape[-1]) / settings["fs_hz"]
    hum = sum(np.sin(2 * np.pi * k * (50.1, 59.9)[seed % 2] * time_s + k) / k for k in (1, 2, 3))
    x += rng.choice([0, 30, 300]) * rng.uniform(0.5, 1.5, (rows, columns, 1)) * hum
    x += rng.uniform(-2e4, 2e4, (rows, columns, 1))
    montage = "monopolar" if rng.random() < 0.7 else "single_differential"
    if montage == "single_differential":
        x = x[:-1] - x[1:]
    elif rng.random() < 0.4:
        x = x.swapaxes(0, 1).copy()
    faulty = x[rng.integers(x.shape[0]), rng.integers(x.shape[1])]
    fault = rng.integers(3)
    if fault:
        faulty[:] = 0 if fault == 1 else faulty + 300 * rng.standard_normal(len(faulty))
    return on_grid(x, montage=montage, **settings), cv, zone, rows
