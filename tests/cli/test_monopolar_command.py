import numpy as np
import pytest

import myoarray as ma


def saved(folder, grid, montage="single_differential"):
    sim = ma.simulate(grid, duration_s=1, units=3, montage=montage)
    sim.save(folder / "in.npz")
    return folder / "in.npz", sim.recording


def test_a_ring_is_written_with_its_noise_gain_and_closure_error(cli, tmp_path):
    path, source = saved(tmp_path, ma.Grid.circular(16, diameter_mm=14))
    outcome = cli("monopolar", path, "-o", tmp_path / "out.npz", "--json")
    assert outcome.json["noise_gain"] == pytest.approx(255 / 192)
    assert outcome.json["closure_error"] == pytest.approx(10 ** (-25 / 20), rel=0.1)
    assert "Warning" not in outcome.err
    expected = ma.monopolar_from_differential(source.emg_uv, closed=True)
    np.testing.assert_array_equal(ma.read(tmp_path / "out.npz").emg_uv, expected)
    assert "Closure error" in cli("monopolar", path).out
    assert cli("monopolar", path, "-o", tmp_path / "out.npz").status == 2


def test_an_open_array_is_warned_of(cli, tmp_path):
    outcome = cli("monopolar", saved(tmp_path, ma.Grid.linear(8, ied_mm=5))[0], "--json")
    assert (outcome.json["channels"], outcome.json["closure_error"]) == (8, None)
    assert "covers the whole potential" in outcome.err


def test_a_monopolar_file_is_refused_with_the_remedy(cli, tmp_path):
    outcome = cli("monopolar", saved(tmp_path, ma.Grid.linear(8, ied_mm=5), "monopolar")[0])
    assert outcome.status == 2
    assert "--montage single_differential" in outcome.err


def test_a_ring_bears_one_missing_difference_but_not_two(cli, tmp_path):
    path, _ = saved(tmp_path, ma.Grid.circular(16, diameter_mm=14))
    assert "Warning" not in cli("monopolar", path, "--channels", "1-5,7-16").err
    assert "lacks two differences" in cli("monopolar", path, "--channels", "1-5,7-10,12-16").err
