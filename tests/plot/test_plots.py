from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import myoarray as ma
from myoarray import plot
from support.pages import true_units

GRID = ma.Grid.rectangular(13, 3, ied_mm=8)


@pytest.fixture
def ax():
    """Drawn afterwards, so that a fault which shows only then fails the test."""
    figure = Figure(layout="constrained")
    yield figure.add_subplot()
    FigureCanvasAgg(figure).draw()


@pytest.fixture(scope="module")
def sim():
    return ma.simulate(
        GRID,
        duration_s=6,
        units=6,
        contraction_pct=[5, 30, 30, 30],
        cv_m_s=[4] * 6,
        innervation_zone_mm=24,
        bad_channels={2: "flat"},
    )


@pytest.fixture(scope="module")
def track(sim):
    return ma.conduction_velocity(sim.recording)


@pytest.fixture(scope="module")
def units(sim):
    return true_units(sim)


def labelled(artists, label):
    (artist,) = [artist for artist in artists if artist.get_label() == label]
    return artist


def pieces(line):
    """The stretches between NaNs, each of shape (points, 2)."""
    points = line.get_xydata()
    parts = np.split(points, np.flatnonzero(np.isnan(points[:, 0])))
    return [part[~np.isnan(part[:, 0])] for part in parts if not np.isnan(part[:, 0]).all()]


def words(ax):
    return " ".join(" ".join(text.get_text().split()) for text in ax.texts)


def test_chosen_traces_trail_each_other_by_the_true_delay(sim, track, ax):
    assert plot.propagation(sim.recording, track, ax=ax) is ax
    traces = pieces(labelled(ax.lines, "Chosen"))
    first, last = (trace[:, 1] - trace[:, 1].mean() for trace in (traces[-5], traces[-1]))
    lag = np.correlate(last, first, "full").argmax() - (len(first) - 1)
    assert traces[0][lag, 0] == pytest.approx(4 * 8 / 4.0, abs=0.5)


def test_traces_have_the_stated_scale_span_and_channels(ax):
    time_s = np.arange(4000) / 2000
    emg = np.outer([-100, 100], np.sin(2 * np.pi * 125 * time_s))
    emg += np.random.default_rng(0).normal(size=emg.shape)
    rec = ma.Recording(emg, fs_hz=2000, start_s=10, channel_numbers=(14, 13))
    plot.propagation(rec, start_s=11, duration_s=0.04, ax=ax)
    (trace,) = pieces(ax.lines[0])
    step_uv = float(ax.get_title("right").split()[0])
    truth_uv = -200 * np.sin(2 * np.pi * 125 * trace[:, 0] / 1e3)
    assert len(trace) == 80
    assert -step_uv * trace[:, 1] == pytest.approx(truth_uv, abs=8)
    assert ax.get_xlabel() == "Time from 11.00 s (ms)"
    assert [label.get_text() for label in ax.get_yticklabels()] == ["14\N{MINUS SIGN}13"]


def test_bad_channels_are_named_not_drawn(sim, ax):
    plot.propagation(sim.recording, channels=GRID.column(2), ax=ax)
    assert words(ax) == "flat"
    assert len(pieces(ax.lines[0])) == 11


def test_map_puts_each_amplitude_at_its_electrode(ax):
    grid = ma.Grid.from_map([[2, None], [0, 3], [1, 4]], ied_mm=10)
    gains = np.array([100, 110, 120, 130, 140])
    time_s = np.arange(4096) / 2048
    emg = np.sqrt(2) * np.outer(gains, np.sin(2 * np.pi * 131 * time_s))
    emg += np.random.default_rng(0).normal(size=emg.shape)
    plot.amplitude_map(ma.Recording(emg, fs_hz=2048, grid=grid), ax=ax)
    image = ax.collections[0].get_array().filled(np.nan).reshape(2, 3)
    np.testing.assert_allclose(image, [[120, 100, 110], [np.nan, 130, 140]], rtol=0.02)


@pytest.mark.parametrize("turned", [False, True])
def test_map_marks_zone_bad_channel_and_direction(sim, turned, ax):
    grid = GRID.transposed() if turned else GRID
    rec = ma.Recording(sim.recording.emg_uv, fs_hz=2048, grid=grid)
    plot.amplitude_map(rec, ma.conduction_velocity(rec), ax=ax)
    assert ax.get_xlabel() == f"Along the {'rows' if turned else 'columns'} (mm)"
    zone = labelled(ax.lines, "Innervation zone")
    assert [zone.get_xy1()[0], zone.get_xy2()[0]] == pytest.approx([24, 24], abs=4)
    assert ax.get_aspect() == 1
    (cross,) = labelled(ax.lines, "Bad channel").get_xydata()
    assert cross == pytest.approx((0, 16), abs=2)
    runs = [line.get_xydata()[:, 0] for line in ax.lines if line.get_path_effects()]
    assert runs
    assert all(abs(run[-1] - 24) > abs(run[0] - 24) for run in runs)


def test_velocity_shows_intervals_trend_and_rejected_epochs(track, ax):
    valid = np.arange(12) // 2 != 2
    gapped = replace(track, valid=valid, cv_m_s=np.where(valid, track.cv_m_s, np.nan))
    plot.velocity(gapped, ax=ax)
    np.testing.assert_array_equal(labelled(ax.lines, "Epoch").get_ydata(), gapped.cv_m_s)
    bar = pieces(labelled(ax.lines, "95 % interval"))[-1][:, 1]
    assert bar == pytest.approx(track.cv_m_s[-1] + np.array([-1.96, 1.96]) * track.se_m_s[-1])
    assert labelled(ax.lines, "Trend").get_ydata() == pytest.approx([4, 4], rel=0.03)
    (shade,) = labelled(ax.collections, "Rejected").get_paths()
    assert set(shade.vertices[:, 0]) == {2, 3}


def test_fatigue_plot_starts_at_100_and_falls_as_simulated(ax):
    tiring = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=10, fatigue_pct_per_s=2)
    plot.fatigue(ma.conduction_velocity(tiring.recording), ax=ax)
    time_s, percent = labelled(ax.lines, "CV").get_data()
    assert percent == pytest.approx(100 - 2 * (time_s - time_s[0]), abs=3)
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert legend == {"CV", "MNF", "MDF", "RMS", "ARV"}


def test_distribution_is_a_density_in_per_cent(sim, ax):
    plot.distribution(ma.velocity_distribution(sim.recording, bootstrap=20), ax=ax)
    speed, density = labelled(ax.lines, "Estimate").get_data()
    assert density.sum() * (speed[1] - speed[0]) == pytest.approx(100)
    assert speed[density.argmax()] == pytest.approx(4, abs=0.2)
    assert labelled(ax.collections, "95 % band")


def test_raster_is_on_the_recordings_clock_with_force(sim, units, ax):
    rec = sim.recording
    later = ma.Recording(rec.emg_uv, fs_hz=2048, aux=rec.aux, start_s=100)
    plot.discharges(replace(units, start_s=100), later, ax=ax)
    for number, (line, unit) in enumerate(zip(ax.lines, units, strict=True), 1):
        ticks = np.mean(pieces(line), axis=1)
        assert ticks[:, 0] == pytest.approx(100 + unit.discharges / 2048)
        assert ticks[:, 1] == pytest.approx(number)
    twin = ax.figure.axes[1]
    time_s, force = twin.lines[0].get_data()
    assert force == pytest.approx(rec.aux["force"][((time_s - 100) * 2048).astype(int)], abs=0.1)
    assert twin.get_ylim()[0] <= 0


def test_waveform_matches_its_scale_bar_and_skips_the_bad_channel(units, ax):
    plot.waveform(units, -1, ax=ax)
    plain, coloured, bar = ax.lines
    traces = pieces(plain) + pieces(coloured)
    assert len(traces) == 3 * 12 - 1
    uv_per_row = float(words(ax).split()[0]) / np.ptp(bar.get_ydata())
    columns = units[-1].muap_uv.reshape(13, 3, -1)
    largest_uv = np.ptp(np.diff(columns, axis=0), axis=-1)[1:].max()
    assert uv_per_row * max(np.ptp(t[:, 1]) for t in traces) == pytest.approx(largest_uv, rel=0.01)


def test_unit_velocities_use_force_only_where_it_tells_units_apart(units, ax):
    def with_forces(forces):
        changed = (replace(u, recruitment_force=f) for u, f in zip(units, forces, strict=True))
        return replace(units, _units=tuple(changed))

    plot.unit_velocities(with_forces([5, 10, 15, 20, 25, 30]), ax=ax)
    assert list(ax.lines[0].get_xdata()) == [5, 10, 15, 20, 25, 30]
    assert list(ax.lines[0].get_ydata()) == pytest.approx([4] * 6, rel=0.05)
    for forces in ([np.nan] * 6, [29, 30, 31] * 2):
        ax.clear()
        plot.unit_velocities(with_forces(forces), ax=ax)
        assert ax.get_xlabel() == "Motor unit"
        assert list(ax.lines[0].get_xdata()) == [1, 2, 3, 4, 5, 6]


def test_plots_of_nothing_say_why(units, ax):
    rest = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=2, contraction_pct=0).recording
    track, spread = ma.conduction_velocity(rest), ma.velocity_distribution(rest)
    for draw, result, reason in [
        (plot.velocity, track, track.reason[0]),
        (plot.fatigue, track, track.reason[0]),
        (plot.distribution, spread, spread.reason),
        (plot.discharges, units[:0], "No motor units"),
        (plot.unit_velocities, units[:0], "No unit has"),
    ]:
        ax.clear()
        assert reason in words(draw(result, ax=ax))


def test_without_axes_each_plot_gets_its_own_figure_and_leaves_the_style(track):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    before = dict(mpl.rcParams)
    first, second = plot.velocity(track), plot.fatigue(track)
    assert first.figure is not second.figure
    assert second.figure is pyplot.gcf()
    assert dict(mpl.rcParams) == before
    pyplot.close("all")


def test_wrong_arguments_are_named(sim, track, units, ax):
    rec = sim.recording
    other = ma.Recording(rec.emg_uv[:4], fs_hz=2048, grid=ma.Grid.linear(4, ied_mm=5))
    for message, call in [
        ("conduction_velocity returns", lambda: plot.velocity(rec, ax=ax)),
        ("decompose returns", lambda: plot.waveform(units[0], 0, ax=ax)),
        ("one of the 6 units", lambda: plot.waveform(units, 6, ax=ax)),
        ("ax must be", lambda: plot.fatigue(track, ax=[ax])),
        ("another recording", lambda: plot.amplitude_map(other, track, ax=ax)),
        ("--grid", lambda: plot.amplitude_map(ma.Recording(rec.emg_uv, fs_hz=2048), ax=ax)),
        ("from 0 to 38", lambda: plot.propagation(rec, channels=[0, 39], ax=ax)),
        ("outside the recording", lambda: plot.propagation(rec, start_s=7, ax=ax)),
        ("duration_s", lambda: plot.propagation(rec, duration_s=0, ax=ax)),
    ]:
        with pytest.raises(ma.InputError, match=message):
            call()
